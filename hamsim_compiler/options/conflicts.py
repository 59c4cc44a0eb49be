"""Which options go together."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from hamsim_compiler.exceptions import InputError

if TYPE_CHECKING:
    from hamsim_compiler.options import Options

MOST_BRANCHES = 16
FERMIONIC_GROUPINGS = ("lr", "gfro", "lr-lcu", "gfro-lcu", "sd-gfro")
SPARSE_SYNTHESES = ("multiplexor", "oracle")
# The formulas that each option applies to. A search's values for them suit only its own steps.
FORMULA_OPTIONS = {
    "groups": ("split", "qdrift"),
    "orders": ("split", "multirate"),
    "rates": ("split", "multirate", "qdrift"),
    "ends": ("multirate",),
    "assignment": ("multirate",),
    "periods": ("coalesce",),
    **dict.fromkeys(
        ("multiples", "spacing", "branches", "combination", "attempts"), ("multiproduct",)
    ),
    "drop": ("auto", "suzuki", "blanes-moan", "multirate", "split", "coalesce", "qdrift"),
}

_ORDERS = {"blanes-moan": {4, 6}, "multirate": {2, 4, 6}, "coalesce": {1, 2}, "qdrift": {1}}


def check_together(options: Options) -> None:
    """Refuse the first clash."""
    for name, formulas in FORMULA_OPTIONS.items():
        if getattr(options, name) is not None and options.formula not in formulas:
            raise InputError(
                f"{name} applies to formula {' or '.join(formulas)}, not {options.formula!r}"
            )
    for clashes, message in _conflicts(options):
        if clashes:
            raise InputError(message)
    orders = {options.order or 0, *(options.orders or ())} - {0}
    if not orders <= set(known := _ORDERS.get(options.formula, orders)):
        choices = " or ".join(map(str, sorted(known)))
        raise InputError(
            f"formula {options.formula!r} has order {choices}, not {min(orders - set(known))}"
        )
    if options.formula == "multirate" and options.drop:
        raise InputError("formula 'multirate' drops whole excitations; drop can only be 0")
    if options.grouping in FERMIONIC_GROUPINGS:
        if options.formula not in ("auto", "suzuki", "blanes-moan"):
            raise InputError(
                f"formula {options.formula!r} takes Pauli terms, not {options.grouping!r}"
            )
        if options.drop:
            raise InputError(f"grouping {options.grouping!r} takes fit_tolerance in place of drop")


def why_no_sum(options: Options) -> str | None:
    """What rules out a multi-product formula, if anything."""
    reasons = {
        "needs a symmetric base formula, of an even order": options.order == 1,
        "takes no control": options.has_control,
        "is not unitary, so it has no energy error": options.metric == "energy",
        "has an expected cost, which max_two_qubit cannot limit": options.max_two_qubit is not None,
        "takes Pauli terms": options.grouping in FERMIONIC_GROUPINGS,
    }
    return next((reason for reason, applies in reasons.items() if applies), None)


def _conflicts(options: Options) -> Iterator[tuple[object, str]]:
    """Whether options clash, each with what to say."""
    multiples, reason = options.multiples or (), why_no_sum(options)
    yield options.formula == "multiproduct" and reason, f"formula 'multiproduct' {reason}"
    yield len(set(multiples)) < len(multiples), f"multiples must differ, not {list(multiples)}"
    yield (
        options.multiples is not None and not 2 <= len(multiples) <= MOST_BRANCHES,
        f"multiples must be 2 to {MOST_BRANCHES} numbers",
    )
    yield (
        multiples and (options.spacing or options.branches),
        "give multiples, or spacing and branches",
    )
    yield (
        options.attempts and options.combination != "retry",
        "attempts applies to combination 'retry'",
    )
    yield (
        options.combination == "classical" and options.metric == "operator",
        "combination 'classical' gives expectation values, so it needs metric 'state'",
    )
    yield (
        (options.placement or options.routing) and not options.has_device,
        ("placement and routing apply to a device; set backend"),
    )
    is_coloured = options.colouring not in (None, "pauli") or options.synthesis in SPARSE_SYNTHESES
    yield (
        is_coloured and (options.needs_paulis or options.colouring == "pauli"),
        (
            "1-sparse fragments take formula suzuki or blanes-moan, and no options for "
            "Pauli terms; use colouring 'pauli'"
        ),
    )
    is_discrete = options.gateset == "clifford+t"
    yield is_discrete and options.has_device, "a device has gates of its own, not clifford+t"
    yield options.synthesis_error and not is_discrete, "synthesis_error applies to clifford+t"
    yield (
        options.phase_bits and not options.phase_estimation,
        "phase_bits applies to phase_estimation",
    )
    yield (
        options.phase_estimation and options.metric not in (None, "energy"),
        "phase_estimation needs metric 'energy'",
    )
    yield (
        options.max_two_qubit is not None and (options.has_control or options.routing == "qiskit"),
        "max_two_qubit cannot count the gates that a control or the router adds",
    )
