"""How kernels are compiled, and how they are spread over the cores.

Kernels allocate nothing: callers pass every array in. That frees them from Numba's reference
counting, which is slow both to compile and to run.
"""

import contextlib
import functools
import logging
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic

from hamsim_compiler.ir.kernels.cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Result = TypeVar("_Result")

_CACHE_LINE = 64
_THREAD_NAME = "hamsim"
_WORKER = threading.local()
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_KERNEL = _OPTIONS | {"nogil": True}
_SUBROUTINE = _OPTIONS | {"no_cpython_wrapper": True}


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It is cached on disk, and releases the GIL."""
    dispatcher = numba.njit(**_KERNEL)(function)
    # It is an error if neither the package nor the user's home can be written to.
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = KernelCache(function)
    return cast(_Function, dispatcher)


def subroutine(function: _Function) -> _Function:
    """Compile a function that only kernels call."""
    return cast(_Function, numba.njit(**_SUBROUTINE)(function))


def inlined(function: _Function) -> _Function:
    """Compile a subroutine that is too small to be worth a call."""
    return cast(_Function, numba.njit(forceinline=True, **_SUBROUTINE)(function))


def instruction(result: Any, *parameters: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make an operation for kernels of a function that writes it with LLVM's builder.

    That takes the builder and then the operands. An array comes as a pointer to its data.

    Args:
        result: Numba's type of the value.
        parameters: The type that each operand is converted to, or None to take it as it is.
    """

    def define(write: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
            values = (
                context.make_array(kind)(context, builder, value).data
                if isinstance(kind, numba.types.Array)
                else value
                for kind, value in zip(signature.args, operands, strict=True)
            )
            return write(builder, *values)

        @functools.wraps(write)
        def typed(_context: Any, *given: Any) -> Any:
            pairs = zip(parameters, given, strict=True)
            return result(*(own if kind is None else kind for kind, own in pairs)), generate

        return intrinsic(typed)

    return define


def aligned_zeros(shape: int | tuple[int, ...], dtype: Any) -> np.ndarray:
    """Zeros that begin on a cache line. NumPy's do not, so each SIMD vector would straddle two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    octets = np.zeros(size + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, octets, -octets.ctypes.data % _CACHE_LINE)


def in_parallel(jobs: Iterable[Callable[[], _Result]]) -> list[_Result]:
    """Run jobs on all cores, or on ``NUMBA_NUM_THREADS``. Results keep the jobs' order."""
    jobs = list(jobs)
    if len(jobs) == 1:
        return [jobs[0]()]
    # New threads start on the caller's core, which halves the speed of short jobs. So threads are
    # kept. A job that is itself on one of those takes new ones, or all could wait for each other.
    threads, futures = numba.config.NUMBA_NUM_THREADS, []
    is_nested = threading.current_thread().name.startswith(_THREAD_NAME)
    pool = (_pool.__wrapped__ if is_nested else _pool)(threads, os.getpid())
    given_up = (*getattr(_WORKER, "given_up", ()), threading.Event())

    def run(job: Callable[[], _Result]) -> _Result:
        _WORKER.given_up = given_up
        return job()

    try:
        futures += [pool.submit(run, job) for job in jobs]
        return [future.result() for future in futures]
    finally:
        given_up[-1].set()
        for future in futures:
            future.cancel()
        if is_nested:
            pool.shutdown(wait=False)


def check_interrupt() -> None:
    """End a job of ``in_parallel`` that nobody waits for. Ctrl-C reaches the main thread alone."""
    if any(each.is_set() for each in getattr(_WORKER, "given_up", ())):
        raise CancelledError


@functools.cache
def _pool(threads: int, _process: int) -> ThreadPoolExecutor:
    """A forked process has none of its parent's threads."""
    return ThreadPoolExecutor(threads, _THREAD_NAME)


@contextlib.contextmanager
def serial_algebra() -> Iterator[None]:
    """Keep BLAS to one thread: small products are then faster, and their last bits repeat."""
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield


@functools.cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401 (It brings a BLAS of its own, which must be loaded first.)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _FirstRunNotice(event.Listener):
    """Says once why the user waits. Numba raises the event only when its cache misses."""

    said = False

    def on_start(self, compilation: Any) -> None:
        dispatcher = compilation.data["dispatcher"]
        if not self.said and dispatcher.py_func.__module__.startswith("hamsim_compiler"):
            self.said = True
            later = "later runs reuse them"
            if dispatcher.stats.cache_path is None:
                later = "only a writable NUMBA_CACHE_DIR would keep them for later runs"
            logging.getLogger(__name__).info(
                "first run of this kind of job: compiling its numerical kernels. "
                f"This takes up to half a minute, and {later}."
            )

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _FirstRunNotice())
