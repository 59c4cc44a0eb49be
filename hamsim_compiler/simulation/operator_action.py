"""An operator applied to an initial state, at any number of qubits."""

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Words, count, parities, unpack
from hamsim_compiler.ir.pauli import PauliTerms, distinct_rows
from hamsim_compiler.ir.states import InitialState, Superposition
from hamsim_compiler.ir.states.chain import ChainState

# A state is cut so that no more pairs of a term and a basis state are looked at.
_MOST_PAIRS, _PAIRS_AT_ONCE = 3e7, 1 << 21
_MOST_LISTED_SITES = 16
_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])
# A result with less of the operator's size is rounding, or what a solver has not converged.
_ZERO = 1e-5


def acted_on(
    terms: PauliTerms, state: InitialState, *, is_centred: bool = False
) -> tuple[InitialState, float] | None:
    """O|ψ⟩ as a unit vector, and its squared norm; None if it vanishes.

    If it ``is_centred``, O is taken less its expectation value. Where there are very many terms,
    they act on the state's largest amplitudes alone.
    """
    if not len((terms := terms.combined()).x):
        return None
    least = _ZERO * float(np.abs(terms.coefficients[count(terms.x | terms.z) > 0]).max(initial=0))
    is_long = isinstance(state, ChainState) and state.size > _MOST_LISTED_SITES
    if is_long and count(terms.x | terms.z).max() <= 1 and not is_centred:
        assert isinstance(state, ChainState)
        return _on_chain(terms, state, least)
    own = state.listed("this operator").take(slice(max(1, int(_MOST_PAIRS / len(terms.x)))))
    rows, amplitudes = _on_list(terms, own)
    if is_centred:
        amplitudes[: len(own)] -= np.vdot(own.amplitudes, amplitudes[: len(own)]) * own.amplitudes
    if (norm := float(np.linalg.norm(amplitudes))) <= least:
        return None
    # Terms that cancel leave a trace, which may even have another number of particles.
    is_kept = np.abs(amplitudes) > 1e-8 * norm
    return Superposition.of(own.size, rows[is_kept], amplitudes[is_kept]), norm**2


def _on_list(terms: PauliTerms, state: Superposition) -> tuple[Words, Amplitudes]:
    """The state's own rows come first."""
    order = np.argsort(distinct_rows(terms.x, terms.x)[1], kind="stable")
    rows, amplitudes = [state.rows], [0 * state.amplitudes]
    for chunk in np.array_split(
        order, min(len(order), 1 + len(order) * len(state) // _PAIRS_AT_ONCE)
    ):
        x, z = terms.x[chunk], terms.z[chunk]
        factors = terms.coefficients[chunk] * np.array([1, 1j, -1, -1j])[count(x & z) % 4]
        values = np.where(parities(state.rows[:, None] & z), -factors, factors)
        firsts = distinct_rows(x, x)[0]
        values = np.add.reduceat(values, firsts, axis=1) * state.amplitudes[:, None]
        row, flip = np.nonzero(values)
        rows.append(state.rows[row] ^ x[firsts[flip]])
        amplitudes.append(values[row, flip])
    joined, values = np.vstack(rows), np.concatenate(amplitudes)
    firsts, places = distinct_rows(joined, joined)
    return joined[firsts], np.bincount(places, values.real) + 1j * np.bincount(places, values.imag)


def _on_chain(
    terms: PauliTerms, state: ChainState, least: float
) -> tuple[ChainState, float] | None:
    """A sum over single sites doubles the bond, to tell whether it has acted yet."""
    letters = unpack(terms.x, state.size) + 2 * unpack(terms.z, state.size)
    own, sites = np.zeros((state.size, 2, 2), complex), letters.argmax(axis=1)
    np.add.at(own, sites, terms.coefficients[:, None, None] * _PAULIS[letters.max(axis=1)])
    tensors, right = list[Amplitudes](), np.array([[0.0], [1.0]], complex)
    for site, tensor in reversed(list(enumerate(state.tensors))):
        waiting, done = (tensor @ half for half in np.split(right, 2))
        waiting = waiting + np.einsum("ij,ajb->aib", own[site], done)
        both = np.concatenate([waiting, done]) if site else waiting
        left, sizes, rest = np.linalg.svd(both.reshape(len(both), -1), full_matrices=False)
        kept = max(1, int((sizes > 1e-9 * sizes[0]).sum()))
        tensors.insert(0, rest[:kept].reshape(kept, 2, -1))
        right = left[:, :kept] * sizes[:kept]
    norm = float(np.linalg.norm(right))
    return (ChainState(state.size, tuple(tensors)), norm**2) if norm > least else None
