"""The result of ``errors``."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from hamsim_compiler.report.record import Record
from hamsim_compiler.report.text import columns, printable

# The kind of each figure of a partitioning.
KINDS = {
    **dict.fromkeys(("epsilon", "alpha_e"), "measured"),
    **dict.fromkeys(("epsilon_2", "epsilon_app", "poulin_18", "poulin_18_error"), "estimated"),
    **dict.fromkeys(("alpha", "leftover", "commutator_1", "commutator_2"), "bound"),
    **{f"poulin_{name}": "bound" for name in (15, 21, 25)},
    **{f"berry_{name}": "bound" for name in ("order", "lemma_steps", "4_24_steps", "exponentials")},
    **{
        f"hadfield_{name}": "bound"
        for name in ("order", "steps", "exponentials", "16_exponentials")
    },
}
_FIGURES = ("epsilon", "epsilon_2", "epsilon_app", "alpha_e", "alpha")
_MEANINGS = {
    "epsilon": "the shift of the lowest energy level, over dt^2",
    "epsilon_2": "the energy shift for short steps, by perturbation theory",
    "epsilon_app": "the perturbative shift in the {trial} state",
    "alpha_e": "the norm of the step's error in the initial state's sector, over dt^3",
    "alpha": "the commutator bound on the step's error, over dt^3",
    "commutator_2": "the commutator bound from Pauli 1-norms, over dt^3",
    "leftover": "the norm of what the fragments leave out of the Hamiltonian",
}


@dataclass(frozen=True)
class Partitioning:
    """One row of ``errors``. A figure that is None was not asked for, or ``omitted`` says why."""

    grouping: str
    fragments: int
    alpha: float | None
    alpha_e: float | None
    epsilon: float | None
    epsilon_2: float | None
    epsilon_app: float | None
    leftover: float
    bounds: dict[str, float | None]
    omitted: dict[str, str]


@dataclass(frozen=True)
class Comparison(Record):
    """The Trotter errors of several partitionings of one Hamiltonian.

    Attributes:
        source: The name of the input.
        qubits: The qubits that the Hamiltonian acts on.
        time: The evolution time, for the bounds that count steps.
        error: The error allowed, for those bounds.
        trial: The state that stood in for the ground state in ``epsilon_app``.
        ranked_by: The figure that the rows are sorted by, smallest first.
        rows: One for each partitioning, with its ``grouping`` and its number of ``fragments``. For
            a second-order step of length dt, ``epsilon`` is the ground energy's shift over dt², and
            ``epsilon_2`` and ``epsilon_app`` estimate it. ``alpha_e`` is the norm of the step's
            error over dt³, and ``alpha`` bounds it. ``leftover`` bounds what the fragments miss,
            and ``bounds`` has the published bounds. A figure is None if it was not asked for, or if
            ``omitted`` gives a reason.
        notes: Sentences on how to read the figures.
        kinds: Whether each figure is ``measured``, ``estimated`` or a ``bound``.
    """

    source: str
    qubits: int
    time: float
    error: float
    trial: str | None
    ranked_by: str | None
    rows: list[Partitioning]
    notes: list[str]
    kinds: dict[str, str] = field(default_factory=KINDS.copy)

    def __str__(self) -> str:
        return describe_comparison(self, bounds=False).rstrip()


def describe_comparison(found: Comparison, *, bounds: bool) -> str:
    """A table with a row for each partitioning. With ``bounds``, a second one of every bound."""
    rows = found.rows
    shown = [name for name in _FIGURES if any(getattr(row, name) is not None for row in rows)]
    shown += ["leftover"] if any(row.leftover > 1e-9 for row in rows) else []
    cells = [
        [row.grouping, f"{row.fragments:,}", *(getattr(row, name) for name in shown)]
        for row in rows
    ]
    if "alpha" not in shown and all(row.bounds for row in rows):
        shown.append("commutator_2")
        cells = [[*own, row.bounds["commutator_2"]] for own, row in zip(cells, rows, strict=True)]
    table = [["grouping", "fragments", *shown], ["", "", *(KINDS[name] for name in shown)], *cells]
    ranking = f", best first by {found.ranked_by}" if found.ranked_by else ""
    text = f"{printable(found.source)}, {found.qubits} qubits{ranking}\n\n{_table(table)}"
    if bounds and rows[0].bounds:
        lines = [
            [name, KINDS[name], *(row.bounds[name] for row in rows)]
            for name in sorted(rows[0].bounds)
        ]
        text += f"\nCounts are for time {found.time:g} and error {found.error:g}\n\n"
        text += _table([["", "", *(row.grouping for row in rows)], *lines])
    reasons = defaultdict[str, dict[str, None]](dict)
    for row in rows:
        for name, reason in row.omitted.items():
            if bounds or name in _FIGURES:
                reasons[reason][name] = None
    notes = [
        *["For one second-order Trotter step of length dt:"] * bool(shown),
        *(f"  {name:<12} {_MEANINGS[name].format(trial=found.trial)}" for name in shown),
        *(f"{', '.join(names)} left out: {reason}." for reason, names in reasons.items()),
        *found.notes,
    ]
    return text + "\n" + "".join(f"{printable(note)}\n" for note in notes)


def _table(rows: Sequence[Sequence[object]]) -> str:
    return columns([[_cell(value) for value in row] for row in rows])


def _cell(value: object) -> str:
    if isinstance(value, int) and value < 10**7:
        return f"{value:,}"
    return (
        "-" if value is None else f"{value:.2e}" if isinstance(value, float | int) else str(value)
    )
