import os

import matplotlib
import matplotlib.pyplot as plt
import pytest
from threadpoolctl import threadpool_limits

from skbreaks.core._kernel import Patience

# The tests are of the compiled code. tests/core/test_operation.py compares the plain.
Patience.seconds = 0.0

matplotlib.use("Agg")


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    os.environ["SKBREAKS_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    """The workers use the cores already, and OpenMP's threads would only wait for each other."""
    os.environ["OMP_NUM_THREADS"] = "1"
    with threadpool_limits(1):
        yield
