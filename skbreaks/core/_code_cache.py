"""The stamp of compiled kernels in the disk cache.

numba judges an entry by the kernel's own file, but a kernel holds a copy of every helper
that it calls. So each entry is also stamped with all the package's compiled source:
`skbreaks.core`, and every other file that compiles a function.
"""

import hashlib
import re
from collections.abc import Iterator
from importlib import resources
from importlib.resources.abc import Traversable

_COMPILES = re.compile(rb"^@(kernel|helper|leaf|inlined|spliced)\b", re.MULTILINE)


def compiled_sources(folder: Traversable) -> Iterator[tuple[Traversable, bytes]]:
    """Yield each file of compiled source under a folder, and its text."""
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith(".py"):
            text = entry.read_bytes()
            if folder.name == "core" or _COMPILES.search(text):
                yield entry, text
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from compiled_sources(entry)


def _digest() -> str | None:
    """Return a hash of the compiled source; None if the package was installed without any."""
    try:
        texts = [text for _, text in compiled_sources(resources.files("skbreaks"))]
    except OSError:
        return None
    return hashlib.sha256(b"\0".join(texts)).hexdigest() if texts else None


# Taken on import, so that it describes the running code even if an upgrade follows.
SOURCE = _digest()
