"""The total: its program against exact levels, and its overlaps against PySCF."""

import math

import numpy as np
import pytest
from pyscf import fci, gto, scf
from scipy.stats import binom

import hamsim_compiler as hc
from benchmarks.program_odds import gate_odds, matrix_odds, success_rate, with_program
from benchmarks.program_states import ProgramStates
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.experiments.estimate import overlap
from hamsim_compiler.experiments.estimate.repeats import Odds, cheapest_repeats
from hamsim_compiler.experiments.estimate.start import preparation_of

STRETCHED = "H 0 0 0; H 0 0 2.5; H 0 0 5; H 0 0 7.5"


@pytest.fixture(scope="module")
def exact():
    return fci.FCI(scf.RHF(gto.M(atom=STRETCHED, verbose=0)).run()).kernel()


@pytest.mark.parametrize(
    ("hit", "confidence"), [(1.0, 0.95), (0.9, 0.95), (0.003, 0.95), (1.0, 0.999), (0.2, 0.999)]
)
def test_the_repeats_succeed_wherever_the_other_levels_and_the_outcomes_lie(hit, confidence):
    found = cheapest_repeats(Odds(hit), confidence, 0.01, math.pi, 0.0)
    size, worst = 16 << found.steps.bit_length(), 0.0
    window = np.sin(np.pi * np.arange(1, found.steps + 1) / (found.steps + 1))
    read = np.fft.fftfreq(size, 1 / math.tau) + found.correction

    def odds(phase):
        own = abs(np.fft.fft(window * np.exp(1j * phase * np.arange(found.steps)), size)) ** 2
        return own / own.sum()

    for level in np.linspace(0, math.tau / size, 5):
        for gap in (0.0, 0.004, 0.02, 2.0):
            both = hit * odds(level) + (1 - hit) * odds(level + gap)
            low, high = (both[read < level + sign * 0.01].sum() for sign in (-1, 1))
            rank, runs = found.rank - 1, found.runs
            worst = max(worst, binom.cdf(rank, runs, high) + binom.sf(rank, runs, low))
    assert (1 - confidence) / 4 < worst <= 1 - confidence


def test_a_stretched_molecule_gets_a_better_start_and_succeeds(exact):
    found, program = with_program(STRETCHED, effort=0)
    plain = hc.estimate(STRETCHED, effort=0, initial_state="reference")
    assert plain.total.overlap == pytest.approx(exact[1][0, 0] ** 2, abs=1e-4)
    assert plain.total.evidence == "measured" and plain.total.filter and plain.total.runs > 5
    assert found.t_count == plain.t_count < found.total.t_count < plain.total.t_count / 3
    assert found.total.counted.rotations > found.total.preparation.rotations > 0
    assert success_rate(found, matrix_odds(STRETCHED, found, program), exact[0], 500) >= 0.95


@pytest.mark.parametrize(("method", "error"), [("trotter", 0.02), ("qubitization", 0.045)])
def test_the_gates_of_a_filtered_program_succeed(method, error):
    options = {"error": error, "initial_state": "0", "taper": False, "effort": 0}
    found, program = with_program("0.75 Z0 + 0.25 X0", method=method, **options)
    odds, total = gate_odds(program), found.total
    assert len(odds) == 2**total.outcome_bits
    assert odds.sum() == pytest.approx(total.filter.passing, rel=0.25)
    assert total.toffoli_count < total.runs * total.counted.toffolis
    assert success_rate(found, odds, -math.hypot(0.75, 0.25), 200) >= 0.93


def test_cisds_overlap_is_below_the_true_one_and_is_not_trusted_when_stretched(monkeypatch):
    job = prepare_job("lih", None, {})
    true = overlap.solution_of(job)
    monkeypatch.setattr(overlap, "_MOST_DETERMINANTS", (0, 0))
    solution = overlap.solution_of(job)
    for state, value in solution.determinants([0.1, 0.01, 0.0]):
        assert solution.kind == "estimated" and 0.98 < value / true.overlap(state) <= 1
    assert overlap.solution_of(prepare_job(STRETCHED, None, {})) is None


def test_selected_ci_is_trusted_only_where_it_is_not_stuck(monkeypatch):
    monkeypatch.setattr(overlap, "_FEWEST_SELECTED", 1)
    stuck, job = (
        prepare_job(source, None, {"frozen_core": True})
        for source in ("N 0 0 0; N 0 0 1.9", "Li 0 0 0; F 0 0 3")
    )
    assert overlap._by_selection(stuck.system, 3e-4) is None
    found = overlap._by_selection(job.system, 1e-3)
    assert 0.95 < found.fidelity <= overlap.solution_of(job).overlap(found.state)


def test_a_chain_is_prepared_on_tapered_qubits():
    job = prepare_job("hubbard-3", None, {"taper": True, "mapping": "bravyi-kitaev"})
    ((chain, value),) = overlap._by_dmrg(job.system.plain, 9).chains([1e-9])
    preparation, outside = preparation_of(chain, job, 1e-6, 0)
    states = ProgramStates(np.zeros((6, 1), bool), np.ones(1)).run(preparation.program)
    vector = np.zeros(64, complex)
    vector[(1 << np.arange(6)) @ states.bits] = states.amplitudes
    matrix = hc.compile("hubbard-3", taper=True, mapping="bravyi-kitaev", time=0).hamiltonian
    energy = np.vdot(vector[:16], matrix.to_matrix() @ vector[:16]).real
    assert energy == pytest.approx(hc.inspect("hubbard-3", ground=True).ground_energy, abs=1e-5)
    assert outside < 1e-9 and value > 0.99


def test_a_long_chain_starts_from_dmrg():
    total = hc.estimate("heisenberg-30", encoding="pauli", error=0.01).total
    assert (total.evidence, total.solver, total.runs) == ("estimated", "DMRG", 1)
    assert "matrix-product" in total.initial_state


def test_an_unknown_overlap_gives_a_table_and_a_given_one_a_total():
    options = {"error": 0.2, "formula": "tiles", "physical": 1e-3}
    found, given = (hc.estimate("hubbard-5x5", overlap=each, **options) for each in (None, 0.1))
    assert found.total.runs is found.total.overlap is None and "against the overlap" in str(found)
    (row,) = (each for each in found.total.against_overlap if each.overlap == 0.1)
    assert given.total.evidence == "given" and given.t_count == found.t_count
    assert given.total.t_count == pytest.approx(row.t_count, rel=0.1)
    assert "one run" in found.physical.assumptions
    assert given.physical.seconds > given.total.runs * found.physical.seconds


def test_a_named_encoding_is_kept_and_a_stored_estimate_reads_outcomes(tmp_path):
    found = hc.estimate(STRETCHED, encoding="sparse", confidence=0.99)
    assert [each.walk.encoding for each in found.alternatives] == ["sparse"]
    (path := tmp_path / "stored.json").write_text(found.to_json())
    assert hc.estimate(STRETCHED, config=path) == found
    bits = "01".ljust(found.total.outcome_bits, "0")
    energy = hc.read_energy(path, {bits: 9 * found.total.runs})
    assert energy == pytest.approx(found.walk.centre + found.total.correction)
    for outcomes, message in (([], "takes"), (["01 00"], "alone"), ({bits: 0.5}, "whole")):
        with pytest.raises(hc.InputError, match=message):
            hc.read_energy(found, outcomes)


@pytest.mark.parametrize(
    ("source", "arguments", "message"),
    [
        ("h2", {"confidence": 95}, "such as 0.95"),
        ("h2", {"encoding": "double-factorized"}, "double-factorised"),
        ("h2", {"encoding": "pauli", "method": "trotter"}, "applies to"),
        ("ising-4", {"encoding": "sparse"}, "needs a molecule"),
    ],
)
def test_refusals(source, arguments, message):
    with pytest.raises(hc.InputError, match=message):
        hc.estimate(source, **arguments)
