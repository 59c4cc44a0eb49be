"""Numba's cache on disk, keyed on the whole package.

Numba keys a kernel on its own file, although its machine code holds subroutines and constants from
other files. Its one public hook, ``NUMBA_CACHE_LOCATOR_CLASSES``, applies to all of a user's
process and cannot deal with a damaged file, so its cache is subclassed instead.
"""

import contextlib
import functools
import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from numba.core import caching

from hamsim_compiler._version import __version__


@functools.cache
def _package_digest() -> str:
    package, state = Path(__file__).parents[2], hashlib.sha256(__version__.encode())
    for path in sorted(package.rglob("[!.]*.py")):  # An editor's hidden lock may be a dead link.
        state.update(hashlib.sha256(path.read_bytes()).digest())
    return state.hexdigest()[:16]


class _Naming(caching.CompileResultCacheImpl):
    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        """Numba writes an index before its data, so two versions must not share a file's name."""
        return f"{super().get_filename_base(fullname, abiflags)}-{_package_digest()}"


class KernelCache(caching.FunctionCache):
    """One kernel's files. One that cannot be read or written only costs a compilation."""

    _impl_class = _Naming

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling a damaged file can raise anything.
            _remove(Path(self.cache_path).glob(f"{self._impl.filename_base}.*"))
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Also remove what other versions of the package have left in this folder."""
        cached = Path(self.cache_path).glob("*.nb[ic]*")
        _remove(path for path in cached if _package_digest() not in path.name)
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()
