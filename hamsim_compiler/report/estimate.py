"""The result of ``estimate``."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar

from hamsim_compiler.ir.program import T_PER_TOFFOLI
from hamsim_compiler.ir.states import Overlap
from hamsim_compiler.options import RECIPE_FORMAT
from hamsim_compiler.report.compilation import describe_window
from hamsim_compiler.report.record import Record
from hamsim_compiler.report.start import PreparationCost, start_rows
from hamsim_compiler.report.text import Rows, as_html, columns
from hamsim_compiler.report.total import Compared, Counted, Total

_UNITS = (
    ("years", 365.25 * 86400),
    ("days", 86400.0),
    ("hours", 3600.0),
    ("minutes", 60.0),
    ("seconds", 1.0),
    ("ms", 1e-3),
)

_SHARES = {"trotter": "Trotter", "phase_estimation": "phase estimation"}


@dataclass(frozen=True)
class Walk:
    """Its eigenvalues are exp(±iθ), for the energies ``centre`` + λ·cos θ.

    ``slope`` is the most that the ground energy can change with θ, which sets the steps.
    """

    encoding: str
    centre: float
    slope: float
    toffolis_per_step: int
    parameters: dict[str, int]


@dataclass(frozen=True)
class PhysicalCost:
    """Estimates for all runs in turn. ``factory_share`` of the ``qubits`` distil T states."""

    error_rate: float
    qubits: int
    seconds: float
    code_distance: int
    factories: int
    factory_share: float
    assumptions: str

    def rows(self) -> Rows:
        """For the table of the estimate that it belongs to."""
        yield "physical qubits", f"{self.qubits:,} (estimated)"
        yield "  code distance", str(self.code_distance)
        yield "  T factories", f"{self.factories:,}, with {self.factory_share:.1%} of the qubits"
        yield "run time", f"{self.run_time} (estimated)"
        yield "assuming", self.assumptions

    @property
    def run_time(self) -> str:
        """In the largest unit of which it takes two or more."""
        unit, length = next((each for each in _UNITS if self.seconds >= 2 * each[1]), _UNITS[-1])
        return f"{float(f'{self.seconds / length:.3g}'):,g} {unit}"


@dataclass(frozen=True)
class Estimate(Record):
    """The cost of finding the ground energy by phase estimation on a fault-tolerant machine.

    ``total`` is what a user would pay. The other counts are those of one run from the exact ground
    state, whose ``error`` is a standard deviation, as in the literature.

    Attributes:
        source: The name of the input.
        error: The error allowed in the energy.
        t_count: The T gates, without those for Toffolis.
        t_model: The law for a rotation's T gates, in words.
        qubits: The logical qubits, ancillas included. For a product formula, the whole program has
            more, which ``counted`` gives.
        time_step: The length of a Trotter step, or 0 for qubitization.
        rotations_per_step: The rotations in a Trotter step, or 0 for qubitization.
        steps: The Trotter steps or walk steps in all.
        t_per_rotation: The mean T gates for a rotation.
        budget: The parts of the error, by their cause.
        kind: Whether the Trotter error, or for qubitization the truncation's, is ``measured``,
            ``estimated`` or a ``bound``.
        recipe: The options that were used. For a product formula they make ``compile`` build one
            step.
        notes: Sentences on how to read the figures.
        method: ``trotter`` or ``qubitization``.
        rotation_model: The name of the law in ``t_model``.
        phase_error: For qubitization, the part of the error reserved for phase estimation.
        toffoli_count: The Toffoli gates.
        reference_energy: For a product formula, the energy that an outcome of 0 stands for.
        one_norm: For qubitization, the block encoding's 1-norm λ.
        evidence: The kind of each part of the ``budget``.
        walk: For qubitization: the ``encoding``, its ``parameters`` and the ``toffolis_per_step``.
            An eigenphase θ of the walk stands for the energy ``centre`` + λ·cos θ.
        counted: The ``qubits``, ``steps``, ``toffolis``, ``t`` gates, ``rotations`` and
            ``measurements`` of the whole program, as it would be written out.
        physical: If asked for, estimates of the total on a surface code: the physical ``qubits``,
            the ``seconds``, the ``code_distance`` and the T ``factories``, with their
            ``assumptions``. Where the overlap is unknown, they are for one run.
        alternatives: Unless the method asked for was ``trotter``, every estimate that was compared,
            this one among them.
        window: The lowest and the highest energy that the readout gives rightly. It holds every
            level that the initial state has a part in.
        short_steps: How many of the Trotter ``steps`` are shorter, each by half again, to widen
            the window.
        initial_state: The value of each of the system's qubits at the start, qubit 0 last, or a
            few words on any other state. If it is None, they are all 0.
        preparation: For more than a basis state, the gates that make it, as in ``compile``'s
            report. Only the total counts them.
        overlap: For a state from a classical solver, as in ``compile``'s report.
        encoding: The block encoding, if one was named.
        confidence: The odds with which the total's answer is within the ``error``.
        total: The whole cost: the start's squared ``overlap`` with its ``evidence``, its
            ``preparation``, the ``runs``, and their ``toffoli_count`` and ``t_count``. Where the
            overlap is unknown these are None, and ``against_overlap`` has a table.
        compared: For each ``method`` that was weighed, its ``qubits`` and ``circuits``, and the T
            gates of the ``deepest`` and in ``total``, with four for each Toffoli.
        spectrum: The kind of spectrum, if one was costed in place of the ground energy. The counts
            beside the total are then those of the deepest circuit.
    """

    _HEADER: ClassVar[dict[str, Any]] = {"format": RECIPE_FORMAT, "document": "estimate"}

    source: str
    error: float
    t_count: int
    t_model: str
    qubits: int
    time_step: float
    rotations_per_step: int
    steps: int
    t_per_rotation: float
    budget: dict[str, float]
    kind: str
    recipe: dict[str, Any]
    notes: list[str]
    method: str = "trotter"
    rotation_model: str = "repeat-until-success"
    phase_error: float | None = None
    toffoli_count: int = 0
    reference_energy: float | None = None
    one_norm: float | None = None
    evidence: dict[str, str] = field(default_factory=dict)
    walk: Walk | None = None
    counted: Counted | None = None
    physical: PhysicalCost | None = None
    alternatives: list[Estimate] = field(default_factory=list)
    window: tuple[float, float] | None = None
    short_steps: int = 0
    initial_state: str | None = None
    preparation: PreparationCost | None = None
    overlap: Overlap | None = None
    encoding: str | None = None
    confidence: float = 0.95
    total: Total = field(default_factory=Total)
    compared: list[Compared] = field(default_factory=list)
    spectrum: str | None = None

    @property
    def t_equivalent(self) -> int:
        """The T gates, with four for each Toffoli."""
        return self.t_count + T_PER_TOFFOLI * self.toffoli_count

    def __str__(self) -> str:
        return f"{super().__str__()}\n\n{self._tables()}".rstrip()

    def _repr_html_(self) -> str:
        lines = "\n".join(map(as_html, self._tables().splitlines()))
        return super()._repr_html_() + (f"<pre>{lines}</pre>" if lines else "")

    @property
    def name(self) -> str:
        """The method in words."""
        if self.walk is not None:
            return f"qubitization, {self.walk.encoding} encoding"
        return "product formula" + ", Hamming-weight phasing" * bool(self.toffoli_count)

    @property
    def width(self) -> int:
        """The qubits of the whole program, which alone compare between methods."""
        return self.qubits if self.counted is None else self.counted.qubits

    def _tables(self) -> str:
        return "\n".join(filter(None, [self.total.table(), self._compared()]))

    def _compared(self) -> str:
        if len(self.compared) < 2:
            return ""
        whole = "total T" if self.total.runs else "total T at overlap 1"
        rows = [["method", "qubits", "circuits", "deepest T", whole]]
        rows[0] += ["physical qubits", "run time"] * bool(self.physical)
        machines = {each.name: each.physical for each in self.alternatives}
        for each in sorted(self.compared, key=lambda each: each.qubits):
            counts = f"{each.qubits:,}", f"{each.circuits:,}"
            rows.append([each.method, *counts, f"{each.deepest:.2e}", f"{each.total:.2e}"])
            if self.physical is not None:
                own = machines.get(each.method)
                rows[-1] += [f"{own.qubits:,}", own.run_time] if own else ["", ""]
        return columns(rows)

    def _rows(self) -> Rows:
        model = self.t_model.partition(":")[0].replace(" ", "-")
        walk, gates = self.walk, self.counted
        yield "source", self.source
        yield "method", self.name
        yield from self.total.rows(self.confidence)
        yield from () if self.physical is None else self.physical.rows()
        if self.spectrum is None:
            yield "one run", "from the ground state, with the error as a standard deviation:"
        else:
            yield "spectrum", f"{self.spectrum}, whose deepest circuit has:"
        if self.toffoli_count:
            yield "Toffolis", f"{self.toffoli_count:.2e} ({'counted' if walk else 'estimated'})"
        yield "T gates", f"{self.t_count:.2e} (estimated, {model} model)"
        if self.toffoli_count:
            yield "T in all", f"{self.t_equivalent:.2e}, at {T_PER_TOFFOLI} for each Toffoli"
        whole = f" in the model, and {self.width:,} with the register that reads the energy"
        yield "logical qubits", f"{self.qubits:,}" + whole * (self.width != self.qubits)
        if walk is None:
            yield "time step", f"{self.time_step:.4g}"
            short = f", {self.short_steps} of them shorter to widen the window"
            yield "Trotter steps", f"{self.steps:,}" + short * bool(self.short_steps)
            each = f"{self.t_per_rotation:.1f}"
            yield "rotations", f"{self.rotations_per_step:,} in a step, at {each} T gates each"
            if gates is not None:
                modelled = self.rotations_per_step * self.steps
                more = f", {gates.toffolis:,} Toffolis" * bool(gates.toffolis)
                yield (
                    "full circuit",
                    f"{gates.rotations:,} rotations (the model has {modelled:,}){more}",
                )
        else:
            yield "1-norm", f"{self.one_norm:.4g} (of the block encoding)"
            yield "walk steps", f"{self.steps:,}, of {walk.toffolis_per_step:,} Toffolis each"
            parts = (f"{n:,} {name.replace('_', ' ')}" for name, n in walk.parameters.items())
            yield "encoding", ", ".join(parts)
        yield from start_rows(self.initial_state, self.overlap, self.preparation)
        yield "energy window", describe_window(self.window)
        yield "energy error", f"{self.error:g} (the target, shared out below)"
        for name, value in self.budget.items():
            kind = self.evidence.get(name, self.kind if name == "trotter" else "estimated")
            yield f"  {_SHARES.get(name, name)}", f"{value:.2e} ({kind})"
        yield from (("note", note) for note in self.notes)
