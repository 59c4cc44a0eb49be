"""Where a scan's jobs run. Each is handed back as it ends, and outlives the loss of its worker."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, wait
from typing import Any

from hamsim_compiler._version import __version__
from hamsim_compiler.api.scanning.cases import run_case
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.scan import Case

Finished = Generator[tuple[str, dict[str, Any]], None, None]

_LOST = {"message": "its worker died each time, perhaps for lack of memory"}
_THREADS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
_CONNECTION_SECONDS = 10


def on_this_machine(cases: dict[str, Case], workers: int | None) -> Finished:
    """In processes that share the cores. One worker is this process itself."""
    import loky

    size = min(workers or loky.cpu_count(), len(cases))
    if size <= 1:
        yield from ((key, run_case(case, __version__)) for key, case in cases.items())
        return
    threads = dict.fromkeys(_THREADS, str(max(1, loky.cpu_count() // size)))

    def run(waiting: list[str], size: int) -> Generator[Any, None, list[str]]:
        """Until the pool breaks. Returns the jobs that were running then."""
        pool, running = loky.ProcessPoolExecutor(size, env=threads), dict[Any, str]()
        try:
            with contextlib.suppress(BrokenExecutor):
                while waiting or running:
                    while waiting and len(running) < size:
                        running[pool.submit(run_case, cases[waiting[0]], __version__)] = waiting[0]
                        del waiting[0]
                    for future in wait(running, return_when=FIRST_COMPLETED).done:
                        yield running[future], future.result()
                        del running[future]
            return list(running.values())
        finally:
            pool.shutdown(kill_workers=True)

    waiting = list(cases)
    while waiting:
        for key in (yield from run(waiting, size)):
            if (yield from run([key], 1)):  # Alone, it can only have been its own doing.
                yield key, _LOST


def on_cluster(cases: dict[str, Case], address: str) -> Finished:
    """On the workers of a Dask scheduler, which runs a lost worker's jobs again elsewhere."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "a scheduler needs Dask; install hamsim with its extra 'cluster'"
        ) from None
    if not cases:
        return
    try:
        client = distributed.Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as failure:
        raise InputError(f"no Dask scheduler answers at {address!r}: {failure}") from None
    with client:
        if not client.nthreads():
            logging.getLogger(__name__).warning("the scheduler has no workers yet; waiting for one")
        keys = {
            client.submit(run_case, case, __version__, pure=False): k for k, case in cases.items()
        }
        for future in distributed.as_completed(keys, loop=client.loop):
            try:
                records = future.result()
            except distributed.KilledWorker:
                records = _LOST
            except (OSError, CancelledError):
                raise InputError("the scheduler was lost; the finished jobs are saved") from None
            except Exception as failure:  # Such as a worker without hamsim.
                records = {"message": repr(failure)}
            yield keys[future], records
