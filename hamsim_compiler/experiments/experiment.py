"""What an answer takes: some evolutions, and what is done with their circuits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.job import Job
from hamsim_compiler.planner.evolution import Evolution


@dataclass(frozen=True, eq=False)
class Experiment:
    """The trivial one, which is ``compile``: its one circuit is its answer.

    Those that are run add what they measure, and how the counts become an answer.
    """

    job: Job

    def evolutions(self) -> list[Evolution]:
        """Those that it needs, each at the job's accuracy and on its machine."""
        return [self.job.evolution]

    def builds(self) -> Iterator[Build]:
        """A circuit for each of those, in their order."""
        return (Build(replace(self.job, evolution=each)) for each in self.evolutions())
