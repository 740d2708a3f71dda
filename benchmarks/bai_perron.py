"""BaiPerron against tsecon and ruptures: python -m benchmarks.bai_perron"""

import os
import tempfile

import numpy as np
import ruptures
import tsecon

from benchmarks.measure import added_megabytes, in_new_process, report, seconds, three_breaks
from skbreaks import BaiPerron

TIMED = "{}\nimport time\nstart = time.perf_counter()\n{}\nprint(time.perf_counter() - start)"


def whole_fit(frame):
    model = BaiPerron(target="y").fit(frame)
    return model.breaks_, model.tests_, model.coef_, model.path_


def main():
    frame = three_breaks(2000, 2)
    design = np.column_stack([np.ones(2000), frame[["x0", "x1"]]])
    y = frame["y"].to_numpy()
    ours = seconds(lambda: whole_fit(frame))
    peer = seconds(lambda: tsecon.bai_perron(y, design, max_breaks=5, trim=0.15), 2, False)
    print(f"n = 2,000, 3 regressors: {ours:.4f} s; tsecon {peer:.2f} s")
    report("times faster than tsecon", peer / ours, ">= 50", peer / ours >= 50)

    long = three_breaks(20_000)
    search = ruptures.KernelCPD("linear", min_size=3000)
    ours = seconds(lambda: whole_fit(long))
    peer = seconds(lambda: search.fit(long.to_numpy()).predict(n_bkps=5), 2, False)
    print(f"n = 20,000, mean: {ours:.4f} s; KernelCPD {peer:.2f} s")
    report("times faster than ruptures' KernelCPD", peer / ours, ">= 50", peer / ours >= 50)

    for regressors in 0, 2:
        added = added_megabytes("BaiPerron(target='y')", 50_000, regressors)
        report(
            f"MB added at n = 50,000, {regressors + 1} regressor(s)", added, "< 200", added < 200
        )

    imported = min(in_new_process(TIMED.format("", "import skbreaks")) for _ in range(3))
    setup = "from skbreaks import AutoBreaks, datasets, precompile"
    fit = TIMED.format(setup, "AutoBreaks().fit(datasets.load_real_interest_rate()).summary()")
    with tempfile.TemporaryDirectory() as empty:
        cold, filling, cached = (
            in_new_process(code, os.environ | {"NUMBA_CACHE_DIR": empty})
            for code in (fit, TIMED.format(setup, "precompile()"), fit)
        )
    print(f"import {imported:.1f} s; first fit {cold:.1f} s")
    print(f"precompile {filling:.0f} s; a first fit after that {cached:.2f} s")
    report(
        "the README's fit, with no cache / the import",
        cold / imported,
        "<= 2",
        cold <= 2 * imported,
    )


if __name__ == "__main__":
    main()
