"""``estimate`` by qubitization: its errors against PySCF, and its counts against its file."""

import functools
import json
from collections import Counter

import numpy as np
import openqasm3
import pytest
from openqasm3 import ast
from pyscf import fci, gto
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from hamsim_compiler.backends import qasm
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.experiments.estimate.qubitization import factorised, listed
from hamsim_compiler.experiments.estimate.qubitization.design import (
    Goal,
    TooWideError,
    energy_deviation,
)
from hamsim_compiler.experiments.estimate.qubitization.response import response_of
from hamsim_compiler.passes.block_encoding import fit
from hamsim_compiler.passes.block_encoding.compression import Compression
from tests.passes.test_block_encodings import check_walk, few_states, matrix_of, walked


def molecule(source, **options):
    return prepare_job(source, None, options).evolution.molecule


def ground(hops, filled):
    own, counts = hops.molecule(filled), tuple(filled.sum(axis=1).tolist())
    return fci.direct_spin1.kernel(own.one_body, own.two_body, len(own), counts)[0] + own.constant


def spying(monkeypatch, module, name):
    """What each call of an encoding's function gives."""
    calls, real = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(real(*given)) or calls[-1])
    return calls


@pytest.mark.parametrize(
    ("source", "options", "guarantee", "kind"),
    [
        ("h4", {}, "auto", "measured"),
        ("lih", {}, "estimated", "estimated"),
        ("H 0 0 0; H 0 0 1; H 0 1.2 0.3", {"basis": "6-31g"}, "estimated", "estimated"),
        ("h4", {}, "bound", "bound"),
    ],
)
def test_what_is_encoded_has_the_ground_energy_within_the_stated_errors(
    source, options, guarantee, kind, monkeypatch
):
    own, goal = molecule(source, **options), Goal(1.6e-3, 1e-3, None)
    response = response_of(own, guarantee, goal.error)
    squares, entries = (
        spying(monkeypatch, factorised, "factorised_encoding"),
        spying(monkeypatch, listed, "sparse_encoding"),
    )
    designs = (
        next(factorised.Factorisations(response, goal, 1, 0).designs()),
        next(listed.sparse_designs(response, goal)),
    )
    exact = ground(response.hops, own.filled)
    for design, hops in zip(
        designs, (squares[-1][1].squares.hops, entries[-1][1].hops), strict=True
    ):
        energy, encoding = ground(hops, own.filled), design.encoding
        assert (
            design.kind == kind
            and abs(energy - exact) <= sum(design.errors.values()) + 1e-8 <= goal.room
        )
        assert encoding.one_norm**2 - (energy - encoding.centre) ** 2 <= design.slope**2


def test_full_ci_judges_the_ground_state_where_a_plain_search_stops_at_a_triplet():
    own = molecule("C 0 0 0; C 0 0 1.24", frozen_core=True)
    response = response_of(own, "auto", 1.6e-3)
    levels, _ = fci.direct_spin1.kernel(own.one_body, own.two_body, 8, (4, 4), nroots=4)
    assert response.ceiling - response.correlation == pytest.approx(levels[0] + own.constant)


def test_the_walk_turns_by_the_angle_of_the_full_ci_energy():
    """Rounded so coarsely that every draw can be simulated."""
    response = response_of(molecule("h2"), "auto", 0.05)
    target = Compression(response.hops, response.filled, np.ones((2, 2)))
    terms = factorised.Terms.of(target.completed(target.plain(2))[0])
    encoding, rounded = factorised.factorised_encoding(terms, 9, 4, 4)
    own = np.flatnonzero(np.bitwise_count(np.arange(16)) == 2)
    vector = np.zeros(16, complex)
    vector[own] = np.linalg.eigh(matrix_of(rounded.squares.hops)[np.ix_(own, own)])[1][:, 0]
    once, twice = (np.vdot(vector, block).real for block in walked(encoding, vector, 2))
    assert np.cos(2 * np.arccos(once)) == pytest.approx(twice)
    offset = response.offset(rounded.squares.hops - terms.squares.hops)
    assert encoding.centre + encoding.one_norm * once - offset == pytest.approx(
        ground(response.hops, response.filled), abs=5e-3
    )


def test_a_fit_on_a_grid_is_what_its_circuit_applies():
    """The sites are not the SCF's orbitals, and the angles come in two batches."""
    own = molecule("H 0 0 0; H 0 0 1; H 0 1.2 0.3", charge=1)
    hops = response_of(own, "bound", 1e-3).hops
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    target = Compression(hops.rotated(turn), own.filled, np.ones((3, 3)), turn)
    start = fit.fit_squares(target, target.fragments(range(2), 3, 0), 1e-2, 0.02, 2)[0]
    whole = target.completed(fit.fit_on_grid(target, start, 1e-3, 0.02, 8))[0].rotated(turn.T)
    terms = factorised.Terms.of(whole, 8)
    turned = terms.with_angles(8).squares.hops
    assert turned.two_body == pytest.approx(whole.hops.two_body, abs=1e-12)
    assert ground(turned, own.filled) == pytest.approx(ground(hops, own.filled), abs=2e-3)
    encoding, rounded = factorised.factorised_encoding(terms, 8, 1, 1, batches=2)
    check_walk(encoding, matrix_of(rounded.squares.hops), few_states(6, [3]))


def test_the_steps_rest_on_the_energy_of_singles_and_doubles():
    geometry = "; ".join(f"H 0 0 {1.5 * k}" for k in range(6))
    response = response_of(molecule(geometry), "auto", 1.6e-3)
    wanted = gto.M(atom=geometry, verbose=0).RHF().run().CISD().run().e_tot
    assert ground(response.hops, response.filled) < wanted - 1e-8 < response.ceiling_after(0)
    assert response.ceiling_after(0) == pytest.approx(wanted, abs=1e-3)


def test_a_grid_whose_own_angles_leave_no_room_is_passed_over():
    response, goal = response_of(molecule("h4"), "auto", 1.6e-3), Goal(1.6e-3, 1e-3, None)
    search = factorised.Factorisations(response, goal, 0, 0)
    exact = search._weighed(search._target.plain(10))
    design = next(search._designs(search._rounding(exact)))
    assert sum(design.errors.values()) <= goal.room
    tight = exact._replace(spent=goal.room * (1 - 1e-9), angle_bits=6)
    assert not list(search._designs(search._rounding(tight)))


def test_fewer_ancillas_take_more_toffolis():
    response = response_of(molecule("h4"), "auto", 1.6e-3)

    def design(ancillas):
        return next(
            factorised.Factorisations(response, Goal(1.6e-3, 1e-3, ancillas), 0, 0).designs()
        )

    with pytest.raises(TooWideError) as failure:
        design(5)
    free, narrow = design(None), design(failure.value.ancillas)
    assert narrow.ancillas == failure.value.ancillas < free.ancillas - 10
    assert narrow.toffolis > free.toffolis == design(free.ancillas).toffolis


def test_the_fit_has_the_gradient_of_its_objective():
    response = response_of(molecule("lih"), "bound", 1e-3)
    generator, size = np.random.default_rng(0), len(response.orbitals)
    target = Compression(response.hops, response.filled, 1 + np.eye(size))
    start = target.fragments(range(2), 3, 0)
    for tolerance, is_held in ((1e-5, None), (1e3, None), (1e-5, np.array([True, False]))):
        objective = fit._Objective(target, start, tolerance, 0.02, is_held)
        objective._dtype = np.float64
        point, move = generator.normal(size=(2, len(objective.start))) * 0.01 / max(1, tolerance)
        ends = [objective(point + step * move)[0] for step in (1e-3, -1e-3)]
        assert (ends[0] - ends[1]) / 2e-3 == pytest.approx(objective(point)[1] @ move, rel=1e-4)


@pytest.mark.parametrize("steps", [1, 7, 40, 1000])
def test_the_deviation_covers_the_outcomes_of_any_level(steps):
    window = np.sin(np.pi * np.arange(1, 2 * steps + 1) / (2 * steps + 1))
    size = 1 << (2 * steps).bit_length()
    read = np.cos(2 * np.pi * np.arange(size) / size)
    for angle in np.pi - np.geomspace(1e-4, np.pi, 40):
        odds = np.abs(np.fft.fft(window * np.exp(1j * angle * np.arange(2 * steps)), size)) ** 2
        deviation = np.sqrt(np.average((read - np.cos(angle)) ** 2, weights=odds))
        assert deviation <= 1.01 * energy_deviation(1.0, np.sin(angle), steps)


def test_the_file_has_the_toffolis_that_are_reported(tmp_path, monkeypatch):
    operator = SparsePauliOp(["X", "Z"], [0.75, 0.25])
    monkeypatch.setattr(qasm, "_MOST_INLINED_GATES", 0)
    found = hc.estimate(operator, method="qubitization", error=0.05, output=tmp_path / "walk.qasm")
    statements = openqasm3.parse((tmp_path / "walk.qasm").read_text()).statements
    routines = {s.name.name: s.body for s in statements if isinstance(s, ast.SubroutineDefinition)}

    @functools.cache
    def gates(name):
        counts = Counter()
        for each in routines.get(name, statements):
            if isinstance(each, ast.ExpressionStatement):
                counts += gates(each.expression.name.name)
            elif isinstance(each, ast.QuantumGate):
                counts[each.name.name] += 1
        return counts

    total, rotations = found.total, gates(None)["rz"] + gates(None)["ry"]
    assert total.runs * gates(None)["ccx"] == total.toffoli_count
    assert rotations == total.counted.rotations
    assert sum(found.budget.values()) <= 0.05 and set(found.evidence) == set(found.budget)


def test_all_lists_each_method_and_takes_the_cheapest():
    found = hc.estimate("h2", method="all", error=1e-5, physical=1e-3, effort=0)
    encodings = {each.walk and each.walk.encoding for each in found.alternatives}
    assert encodings == {None, "pauli", "sparse", "double-factorised"}
    assert found.t_equivalent == min(each.t_equivalent for each in found.alternatives)
    assert "product formula" in str(found) and "physical qubits" in found._repr_html_()
    assert json.loads(found.to_json())["alternatives"][0]["physical"]["qubits"] > 0
    assert any("2 electrons only" in note for note in found.alternatives[-1].notes)
    (plain,) = (each for each in found.alternatives if each.walk is None)
    notes = hc.estimate("h2", error=1e-5, effort=0).notes
    assert any("qubitization" in note for note in notes) == (
        found.t_equivalent < plain.t_equivalent
    )


def test_all_compares_short_circuits_and_a_randomised_formula():
    rows = {each.method: each for each in hc.estimate("h2", method="all", effort=0).compared}
    short, drawn, steps = (
        rows[name] for name in ("short circuits", "partially randomised", "product formula")
    )
    assert short.circuits == hc.energy("h2", effort=0, run=False).shots
    assert short.deepest < drawn.deepest < steps.deepest and drawn.total < short.total


def test_a_stored_estimate_is_found_again(tmp_path):
    found = hc.estimate("h2", method="qubitization", phase_error=1e-3, rotation_model="mixed")
    (path := tmp_path / "stored.json").write_text(found.to_json())
    assert hc.estimate("h2", config=path) == found
    path.write_text("// saved today\n" + found.to_json().replace('"format": 2', '"format": 2.0'))
    assert hc.estimate("h2", config=path) == found
    assert hc.estimate("h2", config=path, method="trotter").walk is None
    with pytest.raises(hc.InputError, match="no step to compile"):
        hc.compile("h2", config=path)


def test_too_few_ancillas_are_told_how_many_would_do():
    operator = SparsePauliOp(["XXI", "IZZ", "YIY", "ZII", "IXI"], [1, 0.5, -0.3, 0.2, 0.7])
    with pytest.raises(hc.InputError, match=r"too few.* \d+ would do") as failure:
        hc.estimate(operator, method="qubitization", ancillas=5)
    needed = int(str(failure.value).split()[-3])
    assert hc.estimate(operator, method="qubitization", ancillas=needed).qubits == 3 + needed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "qubitisation"}, "qubitization"),
        ({"method": "qubitization", "error": 1e-14}, "would do"),
        ({"method": "qubitization", "phase_error": 2e-3}, "at most"),
        ({"phase_error": 1e-3}, "applies to"),
        ({"physical": "low"}, "must be a number"),
        ({"output": "circuit.qpy"}, "OpenQASM 3"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(hc.InputError, match=message):
        hc.estimate("h2", **arguments)
