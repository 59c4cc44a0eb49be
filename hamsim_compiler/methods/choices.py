"""The checks and the choices that several methods share."""

from collections.abc import Collection, Iterable

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.options import FERMIONIC_GROUPINGS
from hamsim_compiler.options.fields import option
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.search import Search
from hamsim_compiler.planner.selection import Selection
from hamsim_compiler.planner.synthesis_cache import SynthesisCache

# Shares of the error that a search may spend on dropping the smallest terms. A larger one leaves
# fewer terms, but less of the error for the steps.
_DROPS = (0.0, 0.02, 0.1, 0.25, 0.5)

FIXED_ELECTRONS = option(
    None,
    "For multirate over fragments, and subsystems: the circuit holds for the initial state's "
    "number of electrons only. By default that is so if the state is named or prepared.",
)


def has_fixed_electrons(evolution: Evolution, given: bool | None) -> bool:
    """The option ``fixed_electrons``, or else its default."""
    if given and not evolution.has_one_particle_number:
        raise InputError("fixed_electrons needs initial states that have one number of electrons")
    return evolution.is_pinned and evolution.has_one_particle_number if given is None else given


def check_orders(search: Search, known: Collection[int], others: Iterable[int] = ()) -> None:
    """Refuse an order that the named formula does not have."""
    if wrong := {search.order or 0, *others} - {0, *known}:
        choices = " or ".join(map(str, sorted(known)))
        raise InputError(f"formula {search.formula!r} has order {choices}, not {min(wrong)}")


def check_pauli_terms(search: Search) -> None:
    """Refuse fermionic fragments for the named formula."""
    if search.grouping in FERMIONIC_GROUPINGS:
        raise InputError(f"formula {search.formula!r} takes Pauli terms, not {search.grouping!r}")


def is_open(cache: SynthesisCache) -> bool:
    """Whether a search is asked for nothing that only a uniform formula has."""
    search = cache.search
    return (
        search.formula == "auto"
        and search.grouping in ("auto", "diagonal", "tiers", "narrow-tiers")
        and search.ordering in ("auto", "free")
        and search.order in (None, 2, 4)
        and not (search.steps or search.drop or cache.evolution.needs_symmetry)
    )


def chosen_drop(cache: SynthesisCache, selection: Selection) -> float | None:
    """The share to drop by Prop. 1 of Hadfield and Papageorgiou, if the partitioning is open."""
    search = cache.search
    if search.drop is not None or selection.budget is not None:
        return search.drop
    if search.grouping not in ("auto", "none", "diagonal"):
        return None
    # A bound adds the two errors. In truth the dropped terms cause far less than their share.
    power = 0.5 if selection.evaluator.kind == "bound" else 0.01
    return min(_DROPS, key=lambda share: len(cache.kept(share)) / (1 - share) ** power)
