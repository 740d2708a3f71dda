"""The disk cache of compiled kernels.

numba judges an entry by the kernel's own file, but a kernel holds a copy of every helper
that it calls. So each entry here is also stamped with all the source of this folder.
"""

import contextlib
import hashlib
from importlib import resources
from typing import Any

from numba.core.caching import FunctionCache


def _digest() -> str | None:
    """Return a hash of this folder's source; None if it was installed without any."""
    try:
        files = {f.name: f for f in resources.files("skbreaks.core").iterdir()}
        texts = [files[name].read_bytes() for name in sorted(files) if name.endswith(".py")]
    except OSError:
        return None
    return hashlib.sha256(b"\0".join(texts)).hexdigest() if texts else None


# Taken on import, so that it describes the running code even if an upgrade follows.
_SOURCE = _digest()


class _SourceCache(FunctionCache):
    """A cache that only saves time: what cannot be read or written is compiled again."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = self._cache_file._source_stamp, _SOURCE

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # A damaged pickle can raise anything.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


def cache_on_disk(dispatcher: Any) -> None:
    """Keep a compiled function between processes, where that is possible."""
    # RuntimeError: no folder is writable. AttributeError: compilation is switched off.
    with contextlib.suppress(RuntimeError, AttributeError, OSError):
        if _SOURCE is not None:
            dispatcher._cache = _SourceCache(dispatcher.py_func)
