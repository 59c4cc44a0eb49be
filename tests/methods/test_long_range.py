import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap

import hamsim_compiler as hc
from hamsim_compiler.driver.prepare import prepare_job
from tests.oracles import aer_unitary, exact_unitary, product_of


@pytest.mark.parametrize(
    ("source", "has_tails"),
    [
        ("rydberg-30", True),
        ("xy-6x6:alpha=3", True),
        ("ising-30:alpha=0.5", False),
        ("j1j2-20", False),
    ],
)
def test_which_lattices_have_tails(source, has_tails):
    local = prepare_job(source, None, {}).system.local
    assert bool(local and local.has_tails) == has_tails


@pytest.mark.parametrize(("cutoff", "each"), [(0, 28), (0.01, 22), (0.1, 13)])
def test_dense_couplings_share_their_gates(cutoff, each):
    options = {"grouping": "layers", "order": 1, "steps": 1, "tail_cutoff": cutoff}
    result = hc.compile("ising-8:alpha=3,hz=0.2", metric="operator", time=0.1, **options)
    unitary = aer_unitary(result.circuit)
    assert result.report.counts.two_qubit <= each + 7
    assert np.allclose(unitary, product_of(result.rotations(), 8))
    true = np.linalg.norm(unitary - exact_unitary(result.hamiltonian, 0.1), 2)
    bound = hc.compile("ising-8:alpha=3,hz=0.2", **result.report.recipe | {"guarantee": "bound"})
    assert (
        result.report.error.value == pytest.approx(true, rel=1e-2)
        and true <= bound.report.error.value
    )


def test_a_search_cuts_the_tails_and_its_recipe_rebuilds():
    result = hc.compile("rydberg-8", time=1, error=1e-2, formula="blanes-moan", grouping="layers")
    assert result.report.recipe["tail_cutoff"] > 2 / 4**6
    assert hc.verify("rydberg-8", circuit=result.circuit).error <= 1e-2
    assert hc.compile("rydberg-8", **result.report.recipe).circuit == result.circuit


def test_slow_tails_run_at_half_the_rate():
    options = {"formula": "fitted", "steps": 2, "effort": 0, "time": 1}
    whole, slow = (hc.compile("ising-8:alpha=3", **options, slow_tails=s) for s in (None, 0.02))
    counts = [sum(label == "ZIIIIIIZ" for label, _ in each.rotations()) for each in (whole, slow)]
    assert counts[1] <= 0.6 * counts[0]
    assert hc.verify("ising-8:alpha=3", circuit=slow.circuit).error <= 3e-3


@pytest.mark.parametrize("steps", [1, 2, 4])
def test_a_corrector_changes_the_two_ends_alone(steps):
    options = {
        "formula": "fitted",
        "layers": [0, 1, 0],
        "layer_times": [0.2, 0.5, 0.6],
        "steps": steps,
    }
    plain, corrected = (
        np.array(
            [
                a
                for p, a in hc.compile("ising-4", **options, corrector=own).rotations()
                if p[0] != "I"
            ]
        )
        for own in (None, [0.03, -0.07])
    )
    change = (plain - corrected) * steps
    assert np.allclose(change, [0.03, -0.07, *[0] * (len(change) - 4), -0.07, 0.03])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tail_cutoff": 5}, "leaves only terms that commute"),
        ({"tail_cutoff": 0.1, "formula": "qdrift"}, "take grouping 'layers'"),
        ({"slow_tails": 0.1}, "applies to formula 'fitted'"),
        (
            {"formula": "fitted", "layers": "0,1", "layer_times": "0.5,1", "corrector": "0,0"},
            "one number fewer",
        ),
    ],
)
def test_refusals(options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.compile("ising-8:alpha=3", steps=1, **options)


@pytest.mark.parametrize(
    ("source", "cutoff", "gates"),
    [("rydberg-8", 1e-3, 2 * 18), ("ising-8:alpha=3", 0, 2 * 28), ("schwinger-7", 0, 2 * (15 + 6))],
)
def test_on_a_line_a_kept_coupling_takes_two_gates(source, cutoff, gates):
    options = {"grouping": "layers", "order": 1, "steps": 1, "tail_cutoff": cutoff, "time": 0.1}
    line, free = CouplingMap.from_line(8), hc.compile(source, **options)
    result = hc.compile(source, backend=line, **options)
    pairs = [
        [result.circuit.find_bit(q).index for q in each.qubits] for each in result.circuit.data
    ]
    assert sum(len(own) == 2 for own in pairs) == gates
    assert all(max(own) - min(own) <= 1 for own in pairs)
    true = hc.verify(source, circuit=result.circuit).error
    assert true == pytest.approx(free.report.error.value, rel=1e-6)


def coulomb_chain(extra=0.0):
    """With couplings by distance, and uneven hops."""
    hops = [(p, [q, q + 1], 0.4 + 0.03 * q) for q in range(7) for p in ("XX", "YY")]
    pairs = [("ZZ", [a, b], (a - b) / 4) for b in range(8) for a in range(b)]
    others = [("Z", [3], 0.6), ("ZZ", [2, 5], extra)]
    return SparsePauliOp.from_sparse_list(hops + pairs + others, 8)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("schwinger-8:field=0.3", {}),
        ("schwinger-8", {"metric": "observable", "observable": "Z4"}),
        (coulomb_chain(), {"initial_state": "01101101"}),
    ],
)
def test_a_coulomb_chain_is_estimated_with_all_its_couplings(source, options):
    result = hc.compile(source, time=1.5, error=1e-2, guarantee="estimated", **options)
    assert "matrix-product" in result.report.notes[0]
    true = hc.verify(source, circuit=result.circuit).error
    assert true <= result.report.error.value <= min(1e-2, true + 1e-3)
    assert hc.compile(source, **result.report.recipe).circuit == result.circuit


def test_other_couplings_make_no_coulomb_chain():
    assert prepare_job(coulomb_chain(1e-6), None, {}).system.coulomb is None


def test_a_wide_schwinger_model_gets_an_estimate():
    report = hc.compile("schwinger-30", time=0.5, error=1e-2).report
    assert report.error.kind == "estimated" and report.counts.two_qubit < 4000
