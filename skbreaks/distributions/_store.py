"""The tables that ship with the package, and the disk cache for what they lack."""

import contextlib
import functools
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from skbreaks.core._compile import Floats

TABLES = Path(__file__).parent / "tables"

# Raise this when a simulator changes what it returns, so that old entries are not read.
_CACHE_VERSION = 1


@functools.cache
def shipped(name: str) -> Floats | None:
    """Return a table of the package, or None if there is none by that name."""
    path = TABLES / f"{name}.npz"
    if not path.exists():
        return None
    with np.load(path) as archive:
        return np.asarray(archive["quantiles"], dtype=np.float64)


def ship(name: str, quantiles: Floats) -> None:
    """Write a table of the package. Half precision is well inside Monte Carlo error."""
    np.savez_compressed(TABLES / f"{name}.npz", quantiles=quantiles.astype(np.float16))


def _cache_folder() -> Path:
    if folder := os.environ.get("SKBREAKS_CACHE_DIR"):
        return Path(folder)
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(base or os.path.expanduser("~/.cache")) / "skbreaks"


def cached(key: str, simulate: Callable[[], Floats]) -> Floats:
    """Return the result of a seeded simulation, from disk if it has run before.

    The cache only saves time, so an entry that cannot be read or written is no error.
    """
    path = _cache_folder() / f"v{_CACHE_VERSION}-{key}.npy"
    with contextlib.suppress(OSError, ValueError, EOFError):
        return np.asarray(np.load(path))
    result = simulate()
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        # Renaming is atomic, so parallel workers never read half an entry.
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            np.save(file, result)
        os.replace(file.name, path)
    return result
