import json
import logging

import numpy as np
import pytest
import scipy.sparse.linalg
from pyscf import gto, scf
from qiskit.quantum_info import Statevector

import hamsim_compiler as hc
from hamsim_compiler.frontend import load
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.system import System
from tests.oracles import aer_state, phase_free_distance, product_of

H2, H3 = "H 0 0 0; H 0 0 0.9", "H 0 0 0; H 0 0 0.9; H 0 0.3 1.9"
H4 = "H 0 0 0; H 0 0 1; H 0 0 2; H 0 0 3"
HELIUM_HYDRIDE = "He 0 0 0; H 0 0 0.9"


def in_a_row(molecules, distance):
    atoms = ((k, atom.split()) for k, own in enumerate(molecules) for atom in own.split(";"))
    return "; ".join(f"{name} {k * distance} {y} {z}" for k, (name, _, y, z) in atoms)


def block_diagonal(molecules, rng=None):
    """With a generator, the orbitals are shuffled and get random signs."""
    systems = [load(each) for each in molecules]
    ends = np.cumsum([0, *(each.num_modes // 2 for each in systems)])
    two_body = np.zeros((ends[-1],) * 4)
    for each, start, end in zip(systems, ends, ends[1:], strict=False):
        two_body[(slice(start, end),) * 4] = each.hamiltonian.two_body[0]
    one_body = scipy.linalg.block_diag(*(each.hamiltonian.one_body[0] for each in systems))
    reference = np.concatenate([each.reference for each in systems]).reshape(-1, 2)
    if rng is not None:
        order, signs = rng.permutation(ends[-1]), np.outer(*[rng.choice([-1, 1], ends[-1])] * 2)
        one_body, reference = one_body[np.ix_(order, order)] * signs, reference[order]
        two_body = two_body[np.ix_(*[order] * 4)] * np.multiply.outer(signs, signs)
    return System("blocks", Integrals.restricted(0.7, one_body, two_body), reference.ravel())


def states(result, time=1.0):
    """That of the gates on Aer, and the exact one by SciPy."""
    start = Statevector.from_label(result.initial_state).data
    matrix = result.hamiltonian.to_matrix(sparse=True)
    exact = scipy.sparse.linalg.expm_multiply(-1j * time * matrix, start)
    return aer_state(result.circuit, result.initial_state), exact


def entries(result):
    return json.loads(result.report.recipe["subsystems"])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"mapping": "bravyi-kitaev", "time": -0.8},
        {"mapping": "ternary-tree", "grouping": "lr"},
        {"mapping": "parity", "mode_order": [5, 0, 7, 2, 11, 4, 1, 6, 3, 8, 9, 10]},
    ],
)
def test_shuffled_copies_share_a_circuit_whose_error_and_phase_are_right(rng, options):
    result = hc.compile(block_diagonal([H3, H3], rng), effort=0, **options)
    assert [len(entry["orbitals"]) for entry in entries(result)] == [2]
    ours, exact = states(result, options.get("time", 1.0))
    error = result.report.error
    assert error.kind == "measured" and error.value <= 1e-3
    assert phase_free_distance(ours, exact) == pytest.approx(error.value, rel=1e-3)
    assert np.linalg.norm(ours - exact) < 5e-3


def test_the_recipe_rebuilds_it_and_its_rotations_are_its_gates(rng, tmp_path):
    source = block_diagonal([H2, "H 0 0 0; H 0 0 1.4"], rng)
    result = hc.compile(source, effort=0)
    assert len(entries(result)) == 2 and result.report.formula == "2 subsystems side by side"
    result.save_report(path := tmp_path / "report.json")
    again = hc.compile(source, config=path)
    assert again.circuit == result.circuit and again.report.error == result.report.error
    assert (
        hc.compile(source, config=path, steps=2).report.error.value < again.report.error.value / 2
    )
    assert hc.verify(source, circuit=result.circuit).error == pytest.approx(
        again.report.error.value
    )
    product = product_of(result.rotations(), 8)[:, int(result.initial_state, 2)]
    assert phase_free_distance(product, states(result)[0]) < 1e-10


@pytest.mark.parametrize(
    ("molecules", "options"),
    [
        ([H2] * 3, {"error": 1e-4}),
        ([HELIUM_HYDRIDE, HELIUM_HYDRIDE, H2], {"charge": 2, "error": 2e-4, "time": 2.0}),
    ],
)
def test_the_error_counts_the_coupling_of_a_geometry(molecules, options):
    result = hc.compile(in_a_row(molecules, 20), effort=0, **options)
    assert result.report.recipe["formula"] == "subsystems"
    ours, exact = states(result, options.get("time", 1.0))
    error = result.report.error
    assert error.kind == "estimated" and error.value <= error.target
    assert 0.8 * error.value < phase_free_distance(ours, exact) <= error.value


@pytest.mark.parametrize(
    ("molecules", "charge", "kind", "least"),
    [([H2, H3], 0, "estimated", 0.85), ([HELIUM_HYDRIDE] * 2, 2, "bound", 1e-4)],
)
def test_the_coupling_alone_is_not_underrated_even_with_the_phase(molecules, charge, kind, least):
    options = {"formula": "subsystems", "steps": 8, "order": 4, "guarantee": kind, "effort": 0}
    result = hc.compile(in_a_row(molecules, 20), time=0.7, charge=charge, **options)
    error, (ours, exact) = result.report.error, states(result, 0.7)
    assert error.kind == kind and np.linalg.norm(ours - exact) < 1e-4
    assert least * error.value < np.linalg.norm(ours - exact) <= error.value


def test_twelve_molecules_cost_what_they_cost_alone():
    source = in_a_row([H4] * 12, 1000)
    options = {"effort": 0, "grouping": "diagonal"}  # So that both searches end in one formula.
    result, alone = hc.compile(source, **options), hc.compile(H4, error=1e-3 / 12**0.5, **options)
    assert result.report.counts.two_qubit < 1.1 * 12 * alone.report.counts.two_qubit
    true = 12**0.5 * phase_free_distance(*states(alone))
    assert result.report.error.value == pytest.approx(true, rel=0.01)
    check = hc.verify(source, circuit=result.circuit)
    assert (check.passed, check.metric, check.qubits) == (None, "synthesis", 96)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"error": 1e-5}, "interact too strongly"),
        ({"guarantee": "measured"}, "is not measured"),
        ({"taper": True}, "no taper"),
        ({"controlled": True}, "no control"),
        ({"metric": "energy"}, "metric 'state'"),
    ],
)
def test_it_steps_aside_unless_it_is_named(options, words):
    source = in_a_row([H2, H2], 20)
    report = hc.compile(source, effort=0, order=6, **options).report
    assert report.recipe["formula"] != "subsystems"
    with pytest.raises(hc.InputError, match=words):
        hc.compile(source, formula="subsystems", **options)


def test_bad_subsystems_are_refused():
    texts = {
        "does not fall into": None,
        "as a report has it": "[{",
        "orbitals once": '[{"orbitals":[[0],[0]],"steps":1}]',
        "same size and initial state": '[{"orbitals":[[0],[1]],"steps":1}]',
        "applies to the whole": '[{"orbitals":[[0],[1]],"steps":1,"taper":true}]',
    }
    for words, text in texts.items():
        with pytest.raises(hc.InputError, match=words):
            hc.compile("h2", formula="subsystems", subsystems=text)


def test_localised_orbitals_keep_the_determinant_and_each_molecule_s_symmetry(caplog):
    lithium_hydride = "Li 0 0 0; H 0 0.9 1.2"
    atoms = in_a_row([lithium_hydride] * 2, 1000)
    with caplog.at_level(logging.WARNING):
        both, one = load(atoms), load(lithium_hydride)
    energy = scf.RHF(gto.M(atom=atoms, verbose=0)).kernel()
    assert both.hamiltonian.energy(both.reference) == pytest.approx(energy, abs=1e-8)
    assert not caplog.records
    sizes = [np.sum(abs(each.hamiltonian.one_body[0]) > 1e-5) for each in (both, one)]
    assert sizes[0] == 2 * sizes[1]


def test_a_bond_that_is_only_stretched_keeps_its_orbitals():
    field = scf.RHF(gto.M(atom="H 0 0 0; H 0 0 20", symmetry=True, verbose=0)).run()
    assert np.allclose(
        load("H 0 0 0; H 0 0 20").hamiltonian.two_body, load(field).hamiltonian.two_body
    )


def test_a_recipe_without_the_key_keeps_the_orbitals_of_the_scf(tmp_path):
    source = "H 0 0 0; H 0 0 0.74; H 50 0 0; H 50 0 0.74"
    plain = hc.compile(source, formula="multirate", localise=False, effort=0)
    report = plain.report.to_dict()
    del report["recipe"]["localise"], report["document"]
    report["format"] = 1
    (path := tmp_path / "report.json").write_text(json.dumps(report))
    assert hc.compile(source, config=path).rotations() == plain.rotations()
    assert hc.compile(source, time=0).hamiltonian != plain.hamiltonian
