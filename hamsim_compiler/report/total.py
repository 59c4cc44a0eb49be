"""The whole cost within the result of ``estimate``."""

from dataclasses import dataclass, field

from hamsim_compiler.ir.program import T_PER_TOFFOLI
from hamsim_compiler.report.start import PreparationCost, start_rows
from hamsim_compiler.report.text import Rows, columns, plural


@dataclass(frozen=True)
class Counted:
    """The gates in the whole program of phase estimation, as it would be written out.

    Its ``rotations`` are not yet words of Clifford and T gates, and ``t`` leaves them out.
    """

    qubits: int
    steps: int
    toffolis: int
    t: int
    rotations: int
    measurements: int


@dataclass(frozen=True)
class Filtering:
    """A coarse estimation of so many ``steps``. The run ends there if its ``flag`` reads 1."""

    steps: int
    passing: float
    flag: int


@dataclass(frozen=True)
class AtOverlap:
    """The total, estimated, for a start of this squared overlap that costs nothing."""

    overlap: float
    runs: int
    steps: int
    toffoli_count: int
    t_count: int


@dataclass(frozen=True)
class Total:
    """All that a ground energy takes at the confidence. Without an overlap it has no figures.

    Attributes:
        overlap: The start's squared overlap with the ground state.
        evidence: Whether that is ``measured``, ``estimated``, ``given`` or ``unknown``.
        solver: The classical method behind it.
        is_start_chosen: Whether the start was hamsim's to choose.
        initial_state: The start, over the modes, in a few words.
        preparation: The gates that make it, in each run.
        runs: How often the program is run.
        steps: Those of its precise phase estimation.
        filter: Its ``steps``, the share of the runs that it is ``passing``, and its ``flag``.
        outcome_bits: The length of the program's register ``outcomes``.
        rank: The answer is the energy of this rank among the runs, from the lowest, ...
        correction: ... plus this, since the lowest of several tends to be too low.
        qubits: The program's logical qubits.
        counted: The program's gates, with the preparation and the filter.
        deepest: The T gates of one whole run, with four for each Toffoli.
        toffoli_count: In all runs. With a filter, this and the next two are means.
        t_count: The same for T gates, without those for Toffolis.
        measurements: The same for measurements.
        against_overlap: If the overlap is unknown, the total for some that it may have.
    """

    overlap: float | None = None
    evidence: str = "unknown"
    solver: str | None = None
    is_start_chosen: bool = True
    initial_state: str | None = None
    preparation: PreparationCost | None = None
    runs: int | None = None
    steps: int | None = None
    filter: Filtering | None = None
    outcome_bits: int = 0
    rank: int = 1
    correction: float = 0.0
    qubits: int | None = None
    counted: Counted | None = None
    deepest: int | None = None
    toffoli_count: int | None = None
    t_count: int | None = None
    measurements: int | None = None
    against_overlap: list[AtOverlap] = field(default_factory=list)

    @property
    def t_equivalent(self) -> int | None:
        """The T gates, with four for each Toffoli."""
        if self.t_count is None or self.toffoli_count is None:
            return None
        return self.t_count + T_PER_TOFFOLI * self.toffoli_count

    def rows(self, confidence: float) -> Rows:
        """For the table of the estimate that it belongs to."""
        goal = f"at {100 * confidence:.10g}% confidence"
        if self.runs is None:
            yield "total", f"{goal}: see the table against the overlap"
            return
        yield "total", f"{self.t_equivalent:.2e} T in all, {goal} (estimated)"
        yield "  gates", f"{self.toffoli_count:.2e} Toffolis and {self.t_count:.2e} T gates"
        steps = f"{'up to ' * (self.overlap is None)}{self.steps:,}"
        yield "  runs", f"{self.runs:,}, of {steps} steps on {self.qubits:,} logical qubits"
        if self.overlap is None:
            return
        if own := self.filter:
            yield (
                "  filter",
                f"{plural(own.steps, 'step')}, passed by {own.passing:.1%} of the runs",
            )
        cost = self.preparation if self.preparation and self.preparation.rotations else None
        for name, value in start_rows(self.initial_state, None, cost):
            yield f"  {name}", value
        how = f"{self.evidence} by {self.solver}" if self.solver else self.evidence
        yield "  overlap", f"{self.overlap:.4g}, squared, with its lowest level ({how})"

    def table(self) -> str:
        """The total against the overlap, if that is unknown."""
        rows = [["overlap", "runs", "steps each", "Toffolis", "T gates"]]
        for own in self.against_overlap:
            counts = (f"{n:.2e}" if n else "0" for n in (own.toffoli_count, own.t_count))
            rows.append([f"{own.overlap:g}", f"{own.runs:,}", f"{own.steps:,}", *counts])
        return columns(rows) if self.against_overlap else ""


@dataclass(frozen=True)
class Compared:
    """One way to the answer. ``deepest`` and ``total`` are T gates, with four for each Toffoli.

    The ``circuits`` count each shot. ``kind`` says how the figures were found.
    """

    method: str
    qubits: int
    circuits: int
    deepest: int
    total: int
    kind: str
