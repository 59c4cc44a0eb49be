"""Output files, which are replaced whole or not at all."""

import contextlib
import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from hamsim_compiler.exceptions import InputError

# What ``kill``, a closed terminal and a limit on CPU time send, where the platform has them.
_ENDINGS = [each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP", "SIGXCPU")]


def check_writable(path: Path) -> None:
    """Refuse a path that is sure to fail, before any long work is done for it."""
    if os.path.isdir(path):
        raise InputError(f"cannot write {str(path)!r}: it is a directory")
    if not os.path.isdir(path.parent):
        raise InputError(
            f"cannot write {str(path)!r}: the directory {str(path.parent)!r} does not exist"
        )
    if not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
        raise InputError(f"cannot write {str(path)!r}: permission denied")


def make_folder(path: Path) -> None:
    """Make a folder, with those above it, unless it is there."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as failure:
        raise InputError(f"cannot make {str(path)!r}: {failure.strerror or failure}") from None


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a file that takes the path's place only once it is complete."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".hamsim-{secrets.token_hex(6)}.part")
    try:
        if path.exists() and not path.is_file():  # A pipe or a device must stay what it is.
            with path.open("wb") as stream:
                yield stream
            return
        with _removed_at_end(draft):
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as failure:
        raise InputError(f"cannot write {str(path)!r}: {failure.strerror or failure}") from None


@contextlib.contextmanager
def _removed_at_end(draft: Path) -> Iterator[None]:
    """Also at a signal, which by default ends Python without running any ``finally``."""

    def remove() -> None:
        with contextlib.suppress(OSError):
            draft.unlink()

    def end(number: int, _frame: object) -> None:
        remove()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    # Only the main thread can set a handler, and a program's own handler must stay.
    is_main = threading.current_thread() is threading.main_thread()
    taken = [each for each in _ENDINGS if is_main and signal.getsignal(each) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, end)
    try:
        yield
    finally:
        remove()
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
