"""Log records on standard error: messages as lines, and progress as bars."""

from __future__ import annotations

import logging
import sys
import time
from typing import TYPE_CHECKING

from hamsim_compiler.cli.command import flagged
from hamsim_compiler.progress import Progress

if TYPE_CHECKING:
    import rich.progress

# Seconds of work before a bar appears, and between lines where there is no terminal to draw on.
_PATIENCE = 0.5
_LINE_INTERVAL = 15.0


class Messages(logging.Handler):
    """Quick work shows nothing, and a bar goes away when its work ends."""

    def __init__(self) -> None:
        super().__init__()
        self._started: dict[Progress, float] = {}
        self._tasks: dict[Progress, rich.progress.TaskID] = {}
        self._bars: rich.progress.Progress | None = None
        self._last_line = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        progress: Progress | None = getattr(record, "progress", None)
        if progress is None:
            print(f"hamsim: {flagged(record.getMessage())}", file=sys.stderr, flush=True)
        elif progress.has_ended:
            self._end(progress)
        else:
            now = time.monotonic()
            self._started.setdefault(progress, now)
            if sys.stderr.isatty():
                self._draw(
                    [work for work, start in self._started.items() if now - start > _PATIENCE]
                )
            elif now - self._last_line > _LINE_INTERVAL:
                self._last_line = now
                shares = (f"{work.title} {work.done / work.total:.0%}" for work in self._started)
                print(f"hamsim: {', '.join(shares)}", file=sys.stderr, flush=True)

    def close(self) -> None:
        for progress in list(self._started):
            self._end(progress)
        super().close()

    def _draw(self, works: list[Progress]) -> None:
        for work in works:
            if self._bars is None:
                from rich import console, progress

                terminal = console.Console(stderr=True)
                self._bars = progress.Progress(
                    console=terminal, transient=True, redirect_stdout=False
                )
                self._bars.start()
            if work not in self._tasks:
                self._tasks[work] = self._bars.add_task(work.title, total=work.total)
            self._bars.update(self._tasks[work], completed=work.done)

    def _end(self, work: Progress) -> None:
        self._started.pop(work, None)
        if self._bars is not None and work in self._tasks:
            self._bars.remove_task(self._tasks.pop(work))
            if not self._tasks:
                self._bars.stop()
                self._bars = None
