"""From the option ``initial_state`` to the states of a system."""

from dataclasses import replace

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.states.text import read_state
from hamsim_compiler.ir.states import InitialState, Overlap, Superposition
from hamsim_compiler.ir.system import System, electron_counts
from hamsim_compiler.options import REFERENCE, STATE_WORDS, Reading


def with_initial_states(system: System, options: Reading) -> System:
    """The system with the states that are named, or else with its own, cut to the ``overlap``."""
    found = [_named(text, system, options) for text in options.state_texts]
    if not found and system.states:
        found = [_cut(state, options.overlap, system.overlap) for state in system.states]
    if not found:
        return system
    states, overlaps = zip(*found, strict=True)
    least = min(filter(None, overlaps), key=lambda overlap: overlap.value, default=None)
    return system.starting(*states, overlap=least)


def _named(text: str, system: System, options: Reading) -> tuple[InitialState, Overlap | None]:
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
        _check_electrons(state, electron_counts(system.reference))
    return _cut(state, options.overlap)


def _check_electrons(state: InitialState, wanted: tuple[int, int]) -> None:
    if (own := state.expanded) is None:
        return
    bits = own.occupations()
    if any((bits[:, spin::2].sum(axis=1) != wanted[spin]).any() for spin in (0, 1)):
        raise InputError(
            f"initial_state does not have {wanted[0]} electrons up and {wanted[1]} down"
        )


def _cut(
    state: InitialState, overlap: float | None, known: Overlap | None = None
) -> tuple[InitialState, Overlap | None]:
    """A state that is ``known`` to be part of another is cut to an overlap with that."""
    if overlap is None or not isinstance(state, Superposition) or len(state) == 1:
        return state, known
    known = known or Overlap(1.0, "measured", "the uncut state")
    kept, lost = state.cut(max(0.0, 1 - overlap / known.value))
    return kept, replace(known, value=known.value * (1 - lost))
