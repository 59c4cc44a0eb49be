"""A scan's jobs on a Dask cluster, which runs a lost worker's jobs again elsewhere."""

import asyncio
import contextlib
import importlib
import logging
import pickle
import queue
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any

from hamsim_compiler._version import __version__
from hamsim_compiler.exceptions import InputError, missing_extra
from hamsim_compiler.experiments.scan.cases import run_case
from hamsim_compiler.experiments.scan.workers import LOST, Finished
from hamsim_compiler.frontend.recipes.scan import Case

_ANSWER_SECONDS = 5
# After this long a result is asked for anew, and meanwhile the workers are counted.
_FETCH_SECONDS = 10.0
# How long a cluster may be without workers: at the start, and later, when a nanny may restart one.
_START_SECONDS, _RESTART_SECONDS = 10.0, 60.0


def on_cluster(cases: dict[str, Case], address: str) -> Finished:
    """Each job as it ends. A cluster that cannot run jobs is an error, and no row of the table."""
    try:
        import distributed
    except ImportError:
        raise missing_extra("a scheduler", "Dask", "cluster") from None
    if not cases:
        return
    try:
        with ThreadPoolExecutor(1) as pool:  # A notebook's own thread has an event loop already.
            pool.submit(asyncio.run, _greet(address)).result()
        client = distributed.Client(address, timeout=_ANSWER_SECONDS, set_as_default=False)
    except Exception as failure:  # Another kind of server can cause any error.
        raise InputError(
            f"no Dask scheduler answers at {address!r}: {str(failure) or 'timed out'}; "
            "check the address, or start one with dask scheduler"
        ) from None
    with _without_tracebacks(), client:
        try:
            task = _task(__version__)
            _check(client, task)
            futures = {
                key: client.submit(task, pickle.dumps((run_case, case)), pure=False)
                for key, case in cases.items()
            }
            yield from _as_fetched(client, futures)
        except InputError:
            raise
        except (OSError, CancelledError):
            raise InputError(
                f"the scheduler at {address!r} or a worker stopped answering; "
                "the finished jobs are saved, so restart it and run this again"
            ) from None
        except Exception as failure:
            raise InputError(
                f"the cluster at {address!r} cannot run jobs: {failure!r:.200}; "
                "give it the same versions of Python and Dask as here"
            ) from None


async def _greet(address: str) -> None:
    """Dask's client would wait for ever on a port that takes a connection and says nothing."""
    from distributed import Security, comm

    async with asyncio.timeout(_ANSWER_SECONDS):
        await (await comm.connect(address, **Security().get_connection_args("client"))).close()


@contextlib.contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Dask's client logs one when it is closed after it has lost its scheduler."""

    def is_plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    (logger := logging.getLogger("distributed.client")).addFilter(is_plain)
    try:
        yield
    finally:
        logger.removeFilter(is_plain)


def _task(version: str) -> Callable[..., Any]:
    """What a worker runs: a job's records, or a text that says why it cannot run any.

    Dask sends a nested function by value, and the job is opaque bytes. So the scheduler needs no
    hamsim, and a worker that lacks it can say so, where it would otherwise drop its connection.
    """

    def scan_job(job: bytes | None = None) -> Any:
        try:
            if (own := importlib.import_module("hamsim_compiler").__version__) != version:
                return f"has hamsim {own}"
            if job is None:
                return None
            run, case = pickle.loads(job)  # These are the bytes that ``on_cluster`` made.
        except Exception as failure:
            return f"cannot import hamsim ({failure})"
        return run(case)

    return scan_job


def _check(client: Any, task: Callable[..., Any]) -> None:
    """Refuse the workers that are there already, if they are unfit."""
    workers = _asked(client, client.get_versions)["workers"]
    pythons = {name: own["host"]["python"].split(".")[:2] for name, own in workers.items()}
    ours = [str(part) for part in sys.version_info[:2]]
    # A function that is sent by value runs only on the same version of Python.
    faults = {name: f"has Python {'.'.join(own)}" for name, own in pythons.items() if own != ours}
    answers = faults or _asked(client, lambda: client.run(task, on_error="ignore"))
    if faults := {name: answer for name, answer in answers.items() if answer}:
        raise _unfit(faults)


def _asked(client: Any, question: Callable[[], Any]) -> Any:
    """The answer to a call of the client, which by itself would wait for ever."""

    async def ask() -> Any:
        return await question()

    return client.sync(ask, callback_timeout=4 * _ANSWER_SECONDS)


def _as_fetched(client: Any, futures: dict[str, Any]) -> Finished:
    done = queue.SimpleQueue[str]()

    def watch(key: str) -> None:
        futures[key].add_done_callback(lambda _: done.put(key))

    for key in futures:
        watch(key)
    patience, last_seen, has_warned = _START_SECONDS, time.monotonic(), False
    while futures:
        records = None
        with contextlib.suppress(queue.Empty):
            key = done.get(timeout=0.5)
            patience = _RESTART_SECONDS  # A job has ended, so there was a worker.
            if (records := _fetched(client, futures[key])) is None:
                watch(key)
        if records is not None:
            # Dask computes a result again if its worker ends while a future still holds it.
            futures.pop(key).release()
            yield key, records
        if records is not None or _asked(client, client.nthreads):
            patience, last_seen, has_warned = _RESTART_SECONDS, time.monotonic(), False
        elif time.monotonic() > last_seen + patience:
            address = client.scheduler.address
            raise InputError(
                f"the scheduler at {address!r} has no workers; "
                f"start one with dask worker {address} --nthreads 1, and run this again"
            )
        elif not has_warned:
            has_warned = True
            logging.getLogger(__name__).warning(
                "the scheduler has no workers; waiting %.0f s for one", patience
            )


def _fetched(client: Any, future: Any) -> dict[str, Any] | None:
    """None if the result does not come, as when its worker has ended and it must be made again."""
    from distributed import KilledWorker

    try:
        records: dict[str, Any] | str = future.result(timeout=_FETCH_SECONDS)
    except TimeoutError:
        return None
    except KilledWorker:
        return LOST
    if isinstance(records, str):
        holders = client.who_has([future]).get(future.key) or ["that ran a job"]
        raise _unfit({holders[0]: records})
    return records


def _unfit(faults: dict[str, str]) -> InputError:
    (name, fault), others = min(faults.items()), len(faults) - 1
    return InputError(
        f"the worker {name} {fault}{f', and {others:,} more are unfit' * bool(others)}; "
        f"each needs hamsim {__version__} on Python {sys.version_info[0]}.{sys.version_info[1]}"
    )
