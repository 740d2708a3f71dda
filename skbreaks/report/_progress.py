"""Work that reports as it goes: workers that hand results over, and a progress bar."""

import contextlib
from collections.abc import Callable, Iterator
from importlib.util import find_spec

from joblib import Parallel

# Work that was not asked to show its progress does so after so many seconds.
_LONG = 10.0


def workers(n_jobs: int | None, kind: type[Parallel] = Parallel) -> Parallel:
    """Return workers that hand results over as they come, if the backend can."""
    try:
        return kind(n_jobs, return_as="generator", batch_size=1)
    except ValueError:
        return kind(n_jobs, batch_size=1)


@contextlib.contextmanager
def progress_bar(
    wanted: bool | None, total: int | None, unit: str
) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances a bar on standard error, or does nothing.

    With ``wanted=None`` there is a bar if tqdm is installed, once the work proves long.
    """
    if not (find_spec("tqdm") if wanted is None else wanted):
        yield lambda done: None
        return
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError("progress=True needs tqdm: pip install tqdm") from error
    with tqdm(total=total, unit=unit, delay=0.0 if wanted else _LONG) as bar:
        yield bar.update
