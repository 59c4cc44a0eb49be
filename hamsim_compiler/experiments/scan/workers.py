"""A scan's jobs on this machine. Each is handed back as it ends, and outlives its worker."""

import contextlib
import os
import threading
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from typing import Any

from hamsim_compiler.experiments.scan.cases import run_case
from hamsim_compiler.frontend.recipes.scan import Case

Finished = Generator[tuple[str, dict[str, Any]], None, None]

LOST = {"message": "its worker died each time, perhaps for lack of memory"}
_THREADS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")


def on_this_machine(cases: dict[str, Case], workers: int | None) -> Finished:
    """In processes that share the cores. One worker is this process itself."""
    import loky

    size = min(workers or loky.cpu_count(), len(cases))
    if size <= 1:
        yield from ((key, run_case(case)) for key, case in cases.items())
        return
    threads = dict.fromkeys(_THREADS, str(max(1, loky.cpu_count() // size)))

    def run(waiting: list[str], size: int) -> Generator[Any, None, list[str]]:
        """Until the pool breaks. Returns the jobs that were running then."""
        running = dict[Any, str]()
        pool = loky.ProcessPoolExecutor(
            size, env=threads, initializer=_end_with, initargs=(os.getpid(),)
        )
        try:
            with contextlib.suppress(BrokenExecutor):
                while waiting or running:
                    while waiting and len(running) < size:
                        running[pool.submit(run_case, cases[waiting[0]])] = waiting[0]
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
                yield key, LOST


def _end_with(scan: int) -> None:
    """The workers of a scan that was killed would otherwise wait for jobs for ever."""
    import psutil

    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            psutil.Process(scan).wait()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
