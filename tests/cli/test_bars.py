import io
import logging
import sys

import pytest

from hamsim_compiler.cli import bars
from hamsim_compiler.progress import LOGGER, tracked


@pytest.mark.parametrize("is_terminal", [True, False])
@pytest.mark.parametrize("is_slow", [True, False])
def test_only_slow_work_shows_its_progress(monkeypatch, caplog, is_terminal, is_slow):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    for name in ("_PATIENCE", "_LINE_INTERVAL"):
        monkeypatch.setattr(bars, name, -1 if is_slow else 1e9)
    monkeypatch.setattr(LOGGER, "handlers", [bars.Messages()])
    with caplog.at_level(logging.DEBUG, LOGGER.name):
        assert list(tracked(range(4), "counting")) == [0, 1, 2, 3]
    shown = stream.getvalue()
    assert bool(shown) == is_slow
    assert not is_slow or ("\x1b[" if is_terminal else "counting 50%") in shown
