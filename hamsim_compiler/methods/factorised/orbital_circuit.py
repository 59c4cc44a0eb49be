"""From the step of a splitting to Givens networks and layers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.ir.orbitals import Layer, OrbitalCircuit, Rotation, mean_field, propagator
from hamsim_compiler.methods.factorised.formula import Excess, Field, Splitting
from hamsim_compiler.passes.synthesis.orbital.givens import GivensNetwork

# About what a sparse layer's networks take for each ZZ, and a remainder's for each pair of hops.
GATES_PER_COUPLING, GATES_PER_HOP = 1.45, 16
# A layer in a basis that is off by θ adds about this share of (θ·t·|J_p - J_q|)² to the squared
# error. No orbital is left further off than the second figure.
_MISALIGNMENT, _MOST_TOLERANCE = 0.3, 0.15
# An excess errs on ions alone, whose squared error may be a hundred times the reference's.
_ON_IONS = 10


@serial_algebra()
def orbital_circuit(
    splitting: Splitting, time: float, steps: int, *, merges: bool
) -> OrbitalCircuit:
    """If it ``merges`` the fields into the networks, their angles depend on the time.

    Otherwise each field is a layer. That takes more gates, but the angles alone hold the time.
    """
    if not merges:
        return _networked(splitting, list(_as_layers(splitting)), time, steps, merges=False)[0]
    return _merged(splitting, list(splitting.step()), time, steps, 1.0)


@serial_algebra()
def mirrored_circuit(
    splitting: Splitting, time: float, steps: int, *, is_cut: bool
) -> OrbitalCircuit:
    """Half a step and then its transpose, so that the complex conjugate is the inverse.

    If it ``is_cut``, no network spans two halves: each ends in the register's own orbitals, with
    an empty layer. The conjugate of the second half then undoes the first.
    """
    half = _merged(splitting, list(_first_half(splitting)), time, steps, 0.5)
    back = [_transposed(own) for own in half.rotations[::-1]]
    later = [
        replace(own, basis=own.basis.conj(), moment=1 - own.moment) for own in half.layers[::-1]
    ]
    whole = replace(half, constant=2 * half.constant - splitting.constant, again=None)
    if is_cut:
        unit = np.eye(len(splitting.molecule))
        return replace(
            whole,
            rotations=(*half.rotations, half.home, _transposed(half.home), *back),
            layers=(*half.layers, Layer.of(unit, 0.0, 0.5), *later, Layer.of(unit, 0.0, 1.0)),
            again=half.rotations[0] if steps > 1 else None,
            home=_rotation(GivensNetwork(unit, unit), unit),
        )
    basis = half.home.unitary
    rotations = *half.rotations, _rotation(GivensNetwork.to_places(basis, basis.conj()), basis)
    whole = replace(
        whole, rotations=(*rotations, *back[:-1]), layers=(*half.layers, *later), home=back[-1]
    )
    return looping(whole) if steps > 1 else whole


def _first_half(splitting: Splitting) -> Iterator[Field | Excess | Layer]:
    """Of a step with a mirror image, whose middle lies in an evolution under the Fock operator."""
    left = 0.5
    for event in splitting.step():
        if isinstance(event, Field) and event.shift is None:
            if event.share >= left:
                yield event._replace(share=left)
                return
            left -= event.share
        yield event


def _transposed(rotation: Rotation) -> Rotation:
    angles = np.where(rotation.gates % 2, -rotation.angles, rotation.angles)
    return Rotation(rotation.gates[::-1].copy(), angles[::-1].copy(), rotation.unitary.T)


def _merged(
    splitting: Splitting, events: list[Field | Excess | Layer], time: float, steps: int, end: float
) -> OrbitalCircuit:
    """Of the events up to the moment ``end`` of a step."""
    circuit, dropped = _networked(splitting, events, time, steps, merges=True)
    if not splitting.excesses:
        return circuit
    # What the layers' gauges drop is known only now. The layers keep their order, and so that too.
    ordered, length = iter(dropped), time / steps
    events = [next(ordered)[0] if isinstance(own, Layer) else own for own in events]
    shifts = [(layer.moment, layer.share * shift) for layer, shift in dropped]
    shifts += [
        (own.moment, own.share * own.shift)
        for own in events
        if isinstance(own, Field) and own.shift is not None
    ]
    for number, own in enumerate(events):
        if isinstance(own, Excess):
            events[number] = _gathered(splitting, shifts, own.moment, length, end)
    return _networked(splitting, events, time, steps, merges=True, is_ordered=True)[0]


@serial_algebra()
def looping(circuit: OrbitalCircuit) -> OrbitalCircuit:
    """With the rotation from its last layer to its first, which a single step lacks."""
    if circuit.again is not None:
        return circuit
    last, first = circuit.home.unitary, circuit.rotations[0].unitary.conj().T
    return replace(circuit, again=_rotation(GivensNetwork.to_places(last, first), last))


def _networked(
    splitting: Splitting,
    events: list[Field | Excess | Layer],
    time: float,
    steps: int,
    *,
    merges: bool,
    is_ordered: bool = False,
) -> tuple[OrbitalCircuit, list[tuple[Layer, np.ndarray]]]:
    """The circuit, and each layer in its order with the X of the (N - N₀)·X that it drops."""
    length, density = time / steps, splitting.molecule.density
    # The columns are the orbitals at the places. A field changes what they are, with no gate.
    basis = unit = np.eye(len(density), dtype=complex if merges else float)
    rotations, layers, constant = list[Rotation](), list[Layer](), splitting.constant
    dropped, price = list[tuple[Layer, np.ndarray]](), splitting.price / steps * merges
    for number, event in enumerate(events):
        if isinstance(event, Field):
            basis = propagator(event.matrix, event.share * length) @ basis
        if not isinstance(event, Layer):
            continue
        duration, field = event.share * length, _mean_field(event, density)
        if merges:
            basis = propagator(field, -duration / 2) @ basis
        if len(event.hops):
            network = GivensNetwork.to_places(basis, event.basis)
        else:
            tolerance = _tolerance(event.couplings * duration, price * _ON_IONS**event.is_excess)
            later = (own for own in events[number + 1 :] if isinstance(own, Layer))
            if tolerance and (event.is_excess or not is_ordered):
                event = _in_order(event, basis if layers else None, next(later, event))
            network = GivensNetwork.to_near(basis, event.basis, tolerance)
        rotations.append(_rotation(network, basis))
        wanted, event, basis = event, replace(event, basis=network.basis), network.basis
        reached = _mean_field(event, density)
        if merges:
            basis = propagator(reached - field / 2, -duration) @ basis
        constant += event.share * float(reached.diagonal().real @ density)
        may_drop = not event.is_excess and (merges or not splitting.excesses)
        layer, shifts = _gauged(event, splitting) if may_drop else (event, 0 * event.singles)
        layers.append(layer)
        dropped.append((wanted, event.basis * shifts @ event.basis.conj().T))
    first = rotations[0].unitary.conj().T
    again = _rotation(GivensNetwork.to_places(basis, first), basis) if steps > 1 else None
    home = _rotation(GivensNetwork.to_places(basis, unit), basis)
    circuit = OrbitalCircuit(tuple(rotations), tuple(layers), again, home, steps, time, constant)
    return circuit, dropped


def _gathered(
    splitting: Splitting,
    shifts: list[tuple[float, np.ndarray]],
    moment: float,
    length: float,
    end: float,
) -> Layer:
    """The shifts about a moment, each brought there by the Fock operator, as one layer.

    Between two such moments, a shift is shared by the lever rule.
    """
    count, total = splitting.excesses, np.zeros(splitting.molecule.fock.shape, complex)
    for own, shift in shifts:
        share = 1 - count * abs(min(max(own, 0.5 / count), end - 0.5 / count) - moment)
        if share > 0:
            way = propagator(splitting.molecule.fock, (moment - own) * length)
            total += share * way @ shift @ way.conj().T
    return _excess_layer(splitting, total, 1.0, moment)


def _excess_layer(splitting: Splitting, matrix: np.ndarray, share: float, moment: float) -> Layer:
    """(N - N₀) times a one-body matrix. Couplings x_p + x_q alone make (N - 1) times it."""
    values, basis = np.linalg.eigh(matrix)
    return replace(
        Layer.of(basis, share, moment),
        singles=(1 - 2 * splitting.molecule.density.sum()) * values,
        couplings=np.add.outer(values, values),
        is_excess=True,
    )


def layer_gates(couplings: Reals) -> float:
    """About the CNOTs of a layer: one for each pair of qubits, or more for each of a few."""
    modes, terms = 2 * int(couplings.any(axis=0).sum()), 2 * np.count_nonzero(couplings)
    few = GATES_PER_COUPLING * (terms - np.count_nonzero(couplings.diagonal()))
    return min(max(0, (modes + 2) * (modes - 1) // 2), few)


def circuit_gates(circuit: OrbitalCircuit) -> float:
    """About its CNOTs, without synthesis."""
    step = sum(
        4 * (rotation.gates % 2).sum()
        + layer_gates(layer.couplings)
        + GATES_PER_HOP * len(layer.hops)
        for rotation, layer in circuit.step(1)
    )
    return float(circuit.steps * step + 4 * (circuit.home.gates % 2).sum())


def _as_layers(splitting: Splitting) -> Iterator[Field | Excess | Layer]:
    def of(field: Field) -> Iterator[Layer]:
        if field.matrix.any():
            energies, basis = np.linalg.eigh(field.matrix)
            yield replace(Layer.of(basis, field.share, 0.0), singles=energies)

    for event in splitting.step():
        if isinstance(event, Field):
            yield from of(event)
            if splitting.excesses and event.shift is not None and event.shift.any():
                yield _excess_layer(splitting, event.shift, event.share, event.moment)
        elif isinstance(event, Layer):
            half = Field(-_mean_field(event, splitting.molecule.density), event.share / 2)
            yield from (*of(half), event, *of(half))


def _mean_field(layer: Layer, density: Reals) -> np.ndarray:
    """An excess is zero at the reference's number of electrons, and so has none."""
    if layer.is_excess:
        return np.zeros(layer.couplings.shape)
    back = layer.basis.conj().T
    field = mean_field(layer.couplings, back * density @ layer.basis)
    return np.asarray(layer.basis @ field @ back)


def _rotation(network: GivensNetwork, start: np.ndarray) -> Rotation:
    unitary = network.basis.conj().T @ start
    return Rotation(np.array(network.gates, np.int64), np.array(network.angles), unitary)


def _tolerance(angles: Reals, price: float) -> float:
    """Where leaving out a Givens rotation, which is four CNOTs, starts to pay."""
    spread = 2 * float(angles.var(axis=0).sum())
    return min(_MOST_TOLERANCE, (4 * price / (_MISALIGNMENT * spread + 1e-300)) ** 0.5)


def _in_order(layer: Layer, basis: np.ndarray | None, following: Layer) -> Layer:
    """Each orbital at the place of the most similar one before, so that a network is banded.

    The first layer lines up those that share orbitals of the next, by Fiedler's vector.
    """
    if basis is None:
        overlaps = np.abs(layer.basis.conj().T @ following.basis) ** 2
        order = np.argsort(np.linalg.svd(overlaps)[0][:, min(1, len(overlaps) - 1)], kind="stable")
    else:
        overlaps = np.abs(basis.conj().T @ layer.basis) ** 2
        order = scipy.optimize.linear_sum_assignment(overlaps, maximize=True)[1]
    singles, couplings = layer.singles[order], layer.couplings[np.ix_(order, order)]
    return replace(layer, basis=layer.basis[:, order], singles=singles, couplings=couplings)


def _gauged(layer: Layer, splitting: Splitting) -> tuple[Layer, Reals]:
    """At a fixed number of electrons, one orbital's follows from the others'.

    So it needs no couplings, which saves gates unless the layer is sparse. Also gives the x of the
    (N - N₀)·Σ x_p·n_p that this drops.
    """
    if splitting.molecule.filled is None:
        return layer, 0 * layer.singles
    # The orbital whose couplings vary least leaves the least to make up for.
    spared = int(layer.couplings.var(axis=1).argmin()) if splitting.excesses else -1
    shifts = layer.couplings[spared] - layer.couplings[spared, spared] / 2
    couplings = layer.couplings - np.add.outer(shifts, shifts)
    couplings[spared] = couplings[:, spared] = 0
    if layer_gates(couplings) >= layer_gates(layer.couplings):
        return layer, 0 * layer.singles
    singles = layer.singles + (splitting.molecule.filled.sum() - 1) * shifts
    return replace(layer, singles=singles, couplings=couplings), shifts
