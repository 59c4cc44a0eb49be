"""From the option ``initial_state`` to the states of a system."""

from dataclasses import replace

from hamsim_compiler.driver.solved_states import cisd_start, ground_start, in_leading_sector
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.states.text import read_state
from hamsim_compiler.frontend.text import warn
from hamsim_compiler.ir.states import InitialState, Overlap, Superposition
from hamsim_compiler.ir.system import System, electron_counts, has_electrons
from hamsim_compiler.options import CISD, GROUND, REFERENCE, STATE_WORDS, Options, Reading

# Phase estimation finds the same energy from a rougher state, only a little less often.
_OVERLAP, _OVERLAP_FOR_ENERGY = 0.99, 0.9
# Up to this weight in other symmetry sectors is what a solver has not converged.
_NOISE = 1e-6


def with_default_overlap(options: Options, *, finds_energy: bool) -> Options:
    """With the overlap that ``cisd`` or ``ground`` is cut to, so that the recipe keeps it."""
    if options.overlap is not None or {CISD, GROUND}.isdisjoint(options.state_texts):
        return options
    return options.changed(overlap=_OVERLAP_FOR_ENERGY if finds_energy else _OVERLAP)


def with_initial_states(system: System, options: Reading) -> System:
    """The system with the states that are named, or else with its own, cut to the ``overlap``."""
    found = [_named(text, system, options) for text in options.state_texts]
    if not found:
        found = [_cut(state, options.overlap, system.overlap) for state in system.states]
    if not found:
        return system
    states, overlaps = zip(*found, strict=True)
    least = min(filter(None, overlaps), key=lambda overlap: overlap.value, default=None)
    return system.starting(*states, overlap=least)


def with_symmetric_vector(system: System, options: Reading) -> System:
    """A calculation's vector without its noise in other symmetry sectors.

    For tapering, a vector of a degenerate level loses its true part in those as well.
    """
    if not system.states or options.initial_state is not None:
        return system
    state, weight = in_leading_sector(system, system.states[0].listed("a CI vector"))
    if weight < 1 - _NOISE:
        if not options.taper:
            return system
        warn(f"taper keeps one symmetry sector, which has {weight:.6g} of the CI vector's weight")
        known = system.overlap or Overlap(1.0, "measured", "the calculation's vector")
        return system.starting(state, overlap=replace(known, value=known.value * weight))
    return system.starting(state, overlap=system.overlap)


def _named(text: str, system: System, options: Reading) -> tuple[InitialState, Overlap | None]:
    if text in (CISD, GROUND):
        assert options.overlap is not None
        system = system.at(options.start or 0.0) if system.drives else system
        if text == CISD:
            return cisd_start(system, options.overlap)
        return ground_start(system, options.overlap, as_list=options.taper)
    if text == REFERENCE:
        if system.reference is None:
            remedy = "set electrons, or give its bits" if system.is_fermionic else "give its bits"
            raise InputError(f"{system.name!r} has no reference for initial_state; {remedy}")
        return Superposition.basis(system.reference), None
    state = read_state(text, system)
    # Beside a word, electrons and spin are about that state alone.
    is_counted = options.electrons is not None or options.spin is not None
    if is_counted and set(STATE_WORDS).isdisjoint(options.state_texts):
        assert system.reference is not None
        if has_electrons(state, wanted := electron_counts(system.reference)) is False:
            raise InputError(
                f"initial_state does not have {wanted[0]} electrons up and {wanted[1]} down"
            )
    return _cut(state, options.overlap)


def _cut(
    state: InitialState, overlap: float | None, known: Overlap | None = None
) -> tuple[InitialState, Overlap | None]:
    """A state that is ``known`` to be part of another is cut to an overlap with that."""
    if overlap is None or not isinstance(state, Superposition) or len(state) == 1:
        return state, known
    known = known or Overlap(1.0, "measured", "the uncut state")
    kept, lost = state.cut(max(0.0, 1 - overlap / known.value))
    return kept, replace(known, value=known.value * (1 - lost))
