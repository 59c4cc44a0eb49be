import threading
import time

import numba
import pytest

from hamsim_compiler.ir.kernels import check_interrupt, in_parallel


def test_an_interrupt_ends_the_other_threads(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    started, ended = threading.Event(), threading.Event()

    def interrupted():
        started.wait(5)
        raise KeyboardInterrupt

    def long():
        started.set()
        try:
            for _ in range(1000):
                check_interrupt()
                time.sleep(0.01)
        finally:
            ended.set()

    with pytest.raises(KeyboardInterrupt):
        in_parallel([interrupted, long])
    assert ended.wait(3)
