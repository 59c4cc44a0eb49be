"""The first run's second core: another process compiles the kernels that a job needs last.

Numba compiles one function at a time in a process, so threads cannot share that work. The other
process only fills the cache on disk. A kernel that is not there in time is compiled as usual.
"""

from __future__ import annotations

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

import numba
from numba.core import event

_REHEARSAL = "hamsim_compiler.driver.rehearsal"


class _OnMiss(event.Listener):
    """Numba raises the event only when its cache misses."""

    def __init__(self, stack: contextlib.ExitStack) -> None:
        self._stack, self._is_due = stack, numba.config.NUMBA_NUM_THREADS > 1

    def on_start(self, compilation: Any) -> None:
        dispatcher = compilation.data["dispatcher"]
        is_ours = dispatcher.py_func.__module__.startswith("hamsim_compiler")
        if self._is_due and is_ours and dispatcher.stats.cache_path is not None:
            self._is_due = False
            with contextlib.suppress(OSError):
                self._stack.enter_context(_rehearsal())

    def on_end(self, compilation: Any) -> None:
        pass


def _rehearsal() -> subprocess.Popen[bytes]:
    """It ends when its input is closed."""
    # It must import the very modules that we did, and none from the working directory.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command, none = [sys.executable, "-P", "-m", _REHEARSAL], subprocess.DEVNULL
    return subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=none, stderr=none, env=environment
    )


@contextlib.contextmanager
def compiling_ahead() -> Iterator[None]:
    """Start that process when a kernel is first missed, and let it last no longer than this."""
    with contextlib.ExitStack() as stack:
        if sys.executable and not getattr(sys, "frozen", False):
            stack.enter_context(event.install_listener("numba:compile", _OnMiss(stack)))
        yield
