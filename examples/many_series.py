"""Many series, on local workers and on a Dask cluster.

It needs the dask extra.
"""

import joblib
import pandas as pd
from dask.distributed import Client, LocalCluster

from skbreaks import detect_many
from skbreaks.datasets import make_breaks

if __name__ == "__main__":
    shops = pd.DataFrame(
        {f"shop {i}": make_breaks(120, [30 + i], random_state=i)[0] for i in range(60)}
    )
    shops.iloc[5, 1] = None

    local = detect_many(shops, n_jobs=2)
    print(local[["series", "status", "iloc", "lower", "upper", "error"]].head())

    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        remote = detect_many(shops)
    print("same on Dask:", remote.equals(local))
