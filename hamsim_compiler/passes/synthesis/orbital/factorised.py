"""The circuit of fermionic fragments: Givens networks between diagonal layers.

A Clifford frame first takes any mapping to Jordan-Wigner's with the spins in two blocks. There a
Givens rotation is on two qubits alone and costs two CNOTs.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from hamsim_compiler.ir.factorisation import Factorisation, OrbitalFragment, blocked_modes
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.ir.pauli import PauliSum, PauliTerms
from hamsim_compiler.ir.schedule import WHOLE, Part, Sweep
from hamsim_compiler.passes.formulas.factorised import AGAIN, FRAME, HOME, change, layer
from hamsim_compiler.passes.mapping.register import Register
from hamsim_compiler.passes.synthesis.orbital.givens import GivensNetwork, OrbitalGates
from hamsim_compiler.passes.synthesis.orbital.loops import all_pairs, hop_pairs
from hamsim_compiler.passes.synthesis.pauli.closing import way_back
from hamsim_compiler.passes.synthesis.pauli.frame import frame_after, frame_of, in_frame
from hamsim_compiler.passes.synthesis.pauli.moves import Network, move_count, renumbered
from hamsim_compiler.passes.synthesis.pauli.portfolio import Portfolio, Settings
from hamsim_compiler.passes.synthesis.pauli.synthesised_step import SynthesisedStep
from hamsim_compiler.progress import tracked

_NO_MOVES = np.zeros((0, 2), np.int32)


@serial_algebra()
def factorised_parts(factorisation: Factorisation, register: Register) -> dict[str, Part]:
    """The parts that ``formulas.factorised`` names."""
    gates = OrbitalGates(register, factorisation.fragments[0].copies)
    bases, parts = [np.eye(len(factorisation.fragments[0].basis))], {}
    for m, fragment in enumerate(factorisation.fragments):
        # Orbitals on which a fragment does not act may be any, and the others may be anywhere.
        used = np.flatnonzero(fragment.acts_on)
        network = GivensNetwork.to_anywhere(bases[-1], fragment.basis[:, used])
        order = np.full(len(fragment.basis), -1)
        order[network.places] = used
        order[order < 0] = np.flatnonzero(~fragment.acts_on)
        fragment = fragment.reordered(order)
        bases.append(network.basis)
        parts[change(m)] = gates.part(network)
        operator = _Expansion(fragment, register)
        parts[layer(m)] = Part(
            register.operator(fragment.diagonal()).hermitian(), operator=operator
        )
    for name, basis in ((AGAIN, bases[1]), (HOME, bases[0])):
        parts[name] = gates.part(GivensNetwork.to_places(bases[-1], basis))
    return _in_frame(parts)


@serial_algebra()
def one_body_parts(fragment: OrbitalFragment, register: Register, time: float) -> dict[str, Part]:
    """The whole evolution of a one-body fragment, without its constant, as one Givens network."""
    evolution = fragment.matrix(np.exp(-1j * time * fragment.singles))
    network = GivensNetwork.to_places(evolution, np.eye(len(evolution)))
    return _in_frame({HOME: OrbitalGates(register, fragment.copies).part(network)})


def factorised_step(
    parts: dict[str, Part], register: Register, settings: Settings
) -> SynthesisedStep:
    """Each part as a loop within the frame. Parts with the same strings share their network."""
    size = parts[FRAME].terms.num_qubits
    loops = {name: part for name, part in parts.items() if name != FRAME}
    mixes_orbitals = any(part.terms.x.any() for part in parts.values())
    entry = _blocking_frame(register, size, settings) if mixes_orbitals else _NO_MOVES
    frame, networks = frame_after(size, entry), {Sweep(FRAME): entry}
    known: dict[bytes, Network] = {}
    for name, part in tracked(list(loops.items()), "synthesising fragments"):
        strings = part.terms.x.tobytes() + part.terms.z.tobytes()
        if strings not in known:
            keep_order = part.is_fixed or not part.terms.is_diagonal.all()
            known[strings] = loop(in_frame(part.terms, frame), part.is_fixed, keep_order, settings)
        networks[Sweep(name)] = known[strings]
    return SynthesisedStep(size, parts, networks, frozenset(loops))


def _in_frame(parts: dict[str, Part]) -> dict[str, Part]:
    return {FRAME: Part(parts[HOME].terms.take(slice(0)))} | parts


@dataclass(frozen=True, eq=False)
class _Expansion:
    """A fragment as Pauli terms, worked out when first asked for."""

    fragment: OrbitalFragment
    register: Register

    def __call__(self) -> PauliSum:
        return self._terms

    @functools.cached_property
    def _terms(self) -> PauliSum:
        return self.register.operator(self.fragment.operator()).hermitian()


def loop(terms: PauliSum, is_fixed: bool, keep_order: bool, settings: Settings) -> Network:
    """A network through a layer's terms, or through a change of basis if it ``is_fixed``."""
    direct = None if settings.tree is not None else (hop_pairs if keep_order else all_pairs)(terms)
    # A search is unlikely to beat two CNOTs for a Givens rotation, or all pairs for a layer.
    if direct is not None and (keep_order or move_count(direct) <= len(terms)):
        return direct
    if is_fixed and settings.tree is None:
        settings = replace(settings, methods=settings.methods[:1], effort=0)
    portfolio = Portfolio(terms, [np.arange(len(terms))], keep_order=keep_order, settings=settings)
    best = portfolio.best(symmetric=False)
    found = best.networks[Sweep(WHOLE)]
    if not keep_order:  # A free order lists the terms anew.
        found = renumbered(found, terms.places_of(best.parts[WHOLE].terms))
    return found if direct is None else min(direct, found, key=move_count)


def _blocking_frame(register: Register, num_qubits: int, settings: Settings) -> Network:
    """Moves after which qubit j holds mode j, and the strings of Z run in blocked order.

    Where tapering has fixed the parity of a block, its last mode has no qubit. Each flip of
    another mode then flips that one too.
    """
    assert register.encoding is not None
    modes, encoding = blocked_modes(register.num_modes), register.encoding
    parities = encoding.numbers[modes]
    x = encoding.x[modes, 0]
    z = encoding.z[modes, 0] ^ np.bitwise_xor.accumulate(parities) ^ parities
    kept = np.argsort(modes)
    if removed := len(modes) - num_qubits:
        last = np.where(modes % 2 == 0, (len(modes) - 1) // 2, len(modes) - 1)
        last = last if removed == 2 else np.full(len(modes), len(modes) - 1)
        x, z, kept = x ^ x[last], z ^ z[last], kept[kept != last[kept]]
    ones = np.ones(len(kept), complex)
    flips = register.operator(PauliTerms(len(modes), x[kept], z[kept], ones))
    numbers = register.operator(PauliTerms(len(modes), 0 * x[kept], parities[kept], ones))
    if len(flips.x) != num_qubits:
        return _NO_MOVES
    width = 1 + 256 * settings.effort // num_qubits
    found = way_back(frame_of(flips, numbers), width, 8 * num_qubits**2, settings.tree)
    return _NO_MOVES if found is None else found
