"""Tile Trotterisation, and the phase estimation that an estimate costs."""

import math

import numpy as np
import openfermion as of
import pytest

import hamsim_compiler as hc
from benchmarks.hubbard import largest_shift, random_models
from benchmarks.program_states import ProgramStates
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.experiments.estimate.model import ROTATION_MODELS
from hamsim_compiler.experiments.estimate.trotter import trotterised
from hamsim_compiler.ir.program import FLAG, READ
from hamsim_compiler.ir.schedule import walk
from hamsim_compiler.methods.tiles.bound import HoppingError, Interaction
from hamsim_compiler.methods.tiles.hopping import hops_on
from hamsim_compiler.methods.tiles.tiling import tilings
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.lookup import binary
from tests.oracles import aer_unitary, energy_shift


@pytest.mark.parametrize("source", ["hubbard-8x8", "hubbard-8x8:periodic"])
def test_hubbard_takes_fewer_gates_than_campbells(source):
    options = {"error": 0.0051 * 64}
    bound = hc.estimate(source, guarantee="bound", ancillas=32, **options)
    assert bound.kind == "bound" and bound.qubits <= 128 + 32
    assert bound.toffoli_count < 1.8e5 and bound.t_count < 1.7e6
    found = hc.estimate(source, **options)
    assert found.t_count < 2.42e6 and found.toffoli_count == 0
    for each in (bound, found):
        assert each.counted.steps == each.steps
        assert each.counted.rotations == pytest.approx(each.rotations_per_step * each.steps, 0.02)
        assert each.counted.toffolis == pytest.approx(each.toffoli_count, 0.02, abs=40)


def test_no_level_of_a_random_model_moves_further_than_its_figures():
    for model in random_models(seed=3, count=5):
        for tiling in tilings(model.hops):
            layers = [hops_on(model.hops, own) for own in tiling]
            assert (sum(layers) != model.hops).nnz == 0
        error = HoppingError(Interaction(model), layers)
        step, correction = error.longest, error.correction
        shift = largest_shift(error, step, correction) - 1e-10
        assert shift <= error.shift(step, correction)
        assert shift <= error.bound(step, correction, of_energy=True) / step


@pytest.mark.parametrize(
    ("source", "options"),
    [("hubbard-2x2:u=6", {}), ("hubbard-3:periodic,mu=1", {"mapping": "bravyi-kitaev"})],
)
def test_the_recipe_compiles_a_step_within_its_budget(source, options):
    found = hc.estimate(source, error=0.02, formula="tiles", **options)
    step = hc.compile(source, **found.recipe, effort=0)
    shift = abs(energy_shift(aer_unitary(step.circuit), step, found.time_step))
    assert found.budget["trotter"] / 10 < shift < found.budget["trotter"]


def test_tiles_evolve_any_signs_and_potentials_within_their_bound():
    hops = {(0, 1): 1, (1, 2): -1, (2, 3): -1, (0, 3): 1, (3, 4): 0.5, (2, 4): -0.5}
    operator = of.FermionOperator("0^ 0 4^ 4", 2) + of.FermionOperator("1^ 1", 0.7)
    for (p, q), weight in hops.items():
        operator += of.FermionOperator(f"{p}^ {q}", weight) + of.FermionOperator(
            f"{q}^ {p}", weight
        )
    result = hc.compile(operator, formula="tiles", guarantee="bound", error=0.01, effort=0)
    assert 1e-3 < hc.verify(operator, circuit=result.circuit).error <= result.report.error.value


@pytest.mark.parametrize("source", ["h2", "ising-4"])
def test_tiles_refuse_other_hamiltonians(source):
    with pytest.raises(hc.InputError, match="fermions with real hops"):
        hc.estimate(source, formula="tiles")


def outcome_weights(program, vector):
    """Of each outcome, in the runs whose flags read 0."""
    size = len(vector).bit_length() - 1
    bits = np.zeros((program.num_qubits, len(vector)), bool)
    bits[:size] = binary(np.arange(len(vector)), size).T
    states = ProgramStates(bits, vector)
    for sweep, _, time in walk(program.root, program.time):
        gates = program.blocks[sweep].gates
        if FLAG in gates[:, 0]:
            kept = ~states.bits[gates[:, 1]].any(axis=0)
            states = ProgramStates(states.bits[:, kept], states.amplitudes[kept])
        elif READ in gates[:, 0]:
            outcomes = (1 << np.arange(len(gates))) @ states.bits[gates[:, 1]]
            weights = np.bincount(outcomes, abs(states.amplitudes) ** 2, 2 ** len(gates))
        else:
            states.apply(program.blocks[sweep], time)
    return weights / weights.sum()


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("h2", {"error": 0.02, "effort": 0}),
        ("h2", {"error": 0.04, "grouping": "lr"}),
        ("hubbard-3", {"error": 1.2, "formula": "tiles", "ancillas": 2}),
    ],
)
def test_the_programs_outcomes_give_the_ground_energy(source, options):
    job = prepare_job(source, None, options | {"metric": "energy"})
    found, build = trotterised(job, ROTATION_MODELS["gridsynth"], None, "auto")
    assert (found.toffoli_count > 0) == ("ancillas" in options)
    step = hc.compile(source, **found.recipe | {"effort": 0, "guarantee": "none"})
    matrix, start = step.hamiltonian.to_matrix(), int(step.initial_state, 2)
    levels, states = np.linalg.eigh(matrix)
    lowest = np.flatnonzero(abs(states[start]) > 1e-3)[0]
    weights = outcome_weights(build(), states[:, lowest])
    turns = np.arange(len(weights)) / len(weights)
    read = found.window[0] + np.ptp(found.window) * ((turns + 0.5) % 1)
    assert weights[abs(read - levels[lowest]) < 3 * found.error].sum() > 0.95
    mean = weights @ np.exp(2j * math.pi * turns * 2**found.short_steps)
    energy = found.reference_energy + np.angle(mean) / 2 / found.time_step
    # The law for a grouping has only the leading order of the shift.
    assert abs(energy - levels[lowest]) <= 1.25 * found.budget["trotter"]
    # Holevo's deviation is the sine window's, and a little more from the step's other levels.
    deviation = math.sqrt(abs(mean) ** -2 - 1) / 2 / found.time_step
    assert (
        math.pi / 2 / (found.steps + 2) / found.time_step
        < deviation
        < found.budget["phase_estimation"]
    )


def test_each_model_of_a_rotation_gives_its_published_cost():
    laws = {"gridsynth": (3.02, 1.77), "mixed": (1.52, -0.01), "mixed-fallback": (0.53, 4.86)}
    for name, (slope, offset) in laws.items():
        found = hc.estimate("h2", grouping="fc-si", rotation_model=name)
        diamond = 2 * found.budget["synthesis"] * found.time_step / found.rotations_per_step
        assert found.t_per_rotation == pytest.approx(offset - slope * math.log2(diamond))
        assert any("channels" in note for note in found.notes) == ("mixed" in name)
