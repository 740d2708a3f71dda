import os

import matplotlib
import matplotlib.pyplot as plt
import pytest
from threadpoolctl import threadpool_limits

from skbreaks import CommonBreaks
from skbreaks.core._kernel import Patience
from tests.support import EVERY_DETECTOR, make, shifted

# The tests are of the compiled code. tests/core/test_operation.py compares the plain.
Patience.seconds = 0.0

matplotlib.use("Agg")

# A run of more tests than this needs every detector.
WHOLE_RUN = 1000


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


@pytest.fixture(autouse=True, scope="session")
def compiled(request, worker_id, private_cache, one_thread):
    """In a whole run the workers start from opposite ends, so that each kernel compiles once."""
    if len(request.session.items) > WHOLE_RUN:
        y = shifted()
        for cls in EVERY_DETECTOR[:: 1 if worker_id == "gw0" else -1]:
            make(cls)._fit_quietly(y.to_frame("a").assign(b=y**2) if cls is CommonBreaks else y)
