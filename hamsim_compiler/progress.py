"""Progress of long work. It is logged, and the command line draws the records as bars."""

import logging
from collections.abc import Iterator, Sequence
from typing import Self, TypeVar

LOGGER = logging.getLogger(__name__)

_Item = TypeVar("_Item")


class Progress:
    """One piece of work, as a context. Each debug record carries it as ``record.progress``."""

    def __init__(self, title: str, total: float) -> None:
        self.title, self.total, self.done, self.has_ended = title, total, 0.0, False

    def __enter__(self) -> Self:
        self.reach(0.0)
        return self

    def __exit__(self, *_: object) -> None:
        self.has_ended = True
        self.reach(self.total)

    def reach(self, done: float) -> None:
        """Say how much of the total is done."""
        self.done = done
        LOGGER.debug("%s: %g of %g", self.title, done, self.total, extra={"progress": self})


def tracked(items: Sequence[_Item], title: str) -> Iterator[_Item]:
    """The items, each counted as done when the next is asked for."""
    with Progress(title, len(items)) as progress:
        for done, item in enumerate(items, 1):
            yield item
            progress.reach(done)
