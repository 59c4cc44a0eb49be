"""The result of ``verify``."""

from dataclasses import dataclass

from hamsim_compiler.report.record import ErrorFigure, Record, describe_error
from hamsim_compiler.report.text import Rows, shortened


@dataclass(frozen=True)
class Truncation:
    """Of the circuit's matrix-product state: its largest bond, and the most weight it discarded.

    The ``reference_error`` is in the error's metric. The ``uncertainty`` is what both do to the
    figure. These two are estimates, from the change since a coarser run.
    """

    largest_bond: int
    discarded_weight: float
    reference_error: float
    uncertainty: float

    def __str__(self) -> str:
        return (
            f"From matrix-product states, with bond dimension up to {self.largest_bond} and a "
            f"discarded weight of at most {self.discarded_weight:.1e}. The reference is off by "
            f"about {self.reference_error:.1e}, and the figure by about {self.uncertainty:.1e}."
        )


@dataclass(frozen=True)
class Verification(Record):
    """A circuit's error, found by simulating its gates.

    Attributes:
        source: The name of the input.
        qubits: The qubits that the Hamiltonian acts on.
        time: The evolution time.
        initial_state: The value of each qubit at the start, qubit 0 last, or None.
        metric: What the error is measured on. It is ``synthesis`` if the circuit could not be
            simulated, and its gates were only compared with the formula's rotations.
        error: The error that was found, or None. If the gates differ from the formula's, it is
            their distance.
        kind: ``measured``, ``estimated`` or ``bound``; None if there is no figure.
        target: The largest error allowed.
        passed: Whether the error is within the target. It is None if that could not be checked:
            there is no figure, or the true error may lie on either side of the target.
        notes: Sentences on how to read the figures.
        truncation: If the simulation used matrix-product states: their ``largest_bond`` and
            ``discarded_weight``, and estimates of the ``reference_error`` and of the figure's
            ``uncertainty``.
    """

    source: str
    qubits: int
    time: float
    initial_state: str | None
    metric: str
    error: float | None
    kind: str | None
    target: float
    passed: bool | None
    notes: list[str]
    truncation: Truncation | None = None

    def _rows(self) -> Rows:
        verdicts, target = {True: "passed", False: "FAILED", None: "NOT CHECKED"}, self.target
        is_distance = self.metric == "synthesis" and self.error is not None
        if self.metric == "synthesis":
            verdicts[None] += ": gates match the formula; Trotter error not checked"
            verdicts[False] += ": gates differ from the formula; Trotter error not checked"
        if is_distance:
            target = float(f"{target:.2g}")  # An allowance for rounding, and not the user's.
        return [
            ("source", self.source),
            ("qubits", str(self.qubits)),
            ("initial state", shortened(self.initial_state)),
            ("time", f"{self.time:g}"),
            (
                "distance" if is_distance else "error",
                describe_error(ErrorFigure(self.metric, self.error, self.kind, target)),
            ),
            *(("note", note) for note in self.notes),
            ("verdict", verdicts[self.passed]),
        ]
