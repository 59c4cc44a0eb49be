"""Hamiltonians that change with time, with true errors from QuTiP and from free fermions.

Name the parts to run: chains, models, molecules, planning, periods or unseen. By default all run.
"""

import itertools
import math
import statistics
import sys
import time

import numpy as np
import qutip
import scipy.integrate
import scipy.sparse
from qiskit.quantum_info import SparsePauliOp, Statevector

import hamsim_compiler as hc
from tests.drives import chain, distance, one

STANDARD = {
    "midpoint": ("magnus", 2),
    "Strang": ("suzuki", 2),
    "Suzuki 4": ("suzuki", 4),
    "Blanes-Moan": ("blanes-moan", 4),
    "Magnus 4": ("magnus", 4),
}
RAMP, DRIVE = "ising-{}:h=1-t/5,j=t/5", "ising-{}:h=0.8+0.6*cos(3*t)"
HEISENBERG, HUBBARD = "heisenberg-{}:delta=1+0.5*cos(3*t)", "hubbard-{}:u=4*t"


def timed(source, **options):
    """A result, and the CPU seconds that it took with its report."""
    started = time.process_time()
    result = hc.compile(source, **options)
    _ = result.report
    return result, time.process_time() - started


def by_qutip(result, parts, *times):
    """The state error of the delivered circuit. The solver starts anew at each of the times."""

    def term(operator, function):
        matrix = scipy.sparse.csr_matrix(operator.to_matrix(sparse=True))
        return [qutip.Qobj(matrix), lambda t: function(t)]

    terms = list(itertools.starmap(term, parts))
    options = {"atol": 1e-12, "rtol": 1e-10, "nsteps": 10**8, "method": "dop853"}
    (start,) = result.initial_vectors
    state = qutip.Qobj(start)
    for ends in itertools.pairwise(times):
        state = qutip.sesolve(terms, state, ends, options=options).final_state
    return distance(Statevector(start).evolve(result.circuit).data, state.full().ravel())


def by_fermions(result, coupling, field, *times):
    """The state error for -J Σ ZZ - h Σ X on an open chain, from all 0 or all +.

    X_q and Z_q Z_(q+1) join neighbours in a row of Majorana operators. Two more at its ends purify
    the state of all zeros, whose two parities the evolution keeps apart.
    """
    size = result.report.qubits
    turned, is_bond = np.eye(2 * size + 2), np.arange(2 * size + 1) % 2 == 0
    for label, angle in result.rotations():
        letters, first = label.replace("I", ""), len(label) - len(label.rstrip("I"))
        if letters:
            j, cosine, sine = 2 * first + len(letters), math.cos(2 * angle), math.sin(2 * angle)
            assert letters == "X" or label.rstrip("I").endswith("ZZ")
            turned[j : j + 2] = np.array([[cosine, sine], [-sine, cosine]]) @ turned[j : j + 2]

    def slope(t, flat):
        links = -2 * np.where(is_bond, coupling(t), field(t))[:, None]
        links[[0, -1]] = 0
        own, found = flat.reshape(turned.shape), np.zeros(turned.shape)
        found[:-1] += links * own[1:]
        found[1:] -= links * own[:-1]
        return found.ravel()

    exact = np.eye(len(turned)).ravel()
    for ends in itertools.pairwise(times):
        solver = scipy.integrate.DOP853(slope, ends[0], exact, ends[1], rtol=1e-10, atol=1e-11)
        while solver.status == "running":
            solver.step()
        exact = solver.y
    start = np.diag(1.0 * (is_bond == (set(result.initial_state) == {"0"})), 1)
    ours, theirs = (
        own @ (start - start.T) @ own.T for own in (turned, exact.reshape(turned.shape))
    )
    sines = np.linalg.svd((ours - theirs) / 2, compute_uv=False)
    return math.sqrt(-2 * math.expm1(np.log1p(-np.minimum(sines**2, 1 - 1e-16)).sum() / 8))


def linear_parts(result, function, first, second):
    """H(t) as a static part and one that this function multiplies, from H at two times."""
    a, b = (result.hamiltonian_at(own) for own in (first, second))
    driven = (b - a) / (function(second) - function(first))
    return [(a - function(first) * driven, one), (driven, function)]


def row(*cells):
    print(
        "|",
        " | ".join(f"{c:.2g}" if isinstance(c, float) else str(c) for c in cells),
        "|",
        flush=True,
    )


def chains():
    row("Job", "Gates", "Formula", "Estimate", "True error", "Best standard formula", "Its error")
    jobs = [
        (RAMP, {"time": 5, "initial_state": "+" * 100}, lambda t: t / 5, lambda t: 1 - t / 5),
        (DRIVE, {"time": 2}, one, lambda t: 0.8 + 0.6 * math.cos(3 * t)),
    ]
    for name, options, *functions in jobs:
        name, asked = name.format(100), options | {"error": 1e-2}
        ours = hc.compile(name, **asked)
        peers = (hc.compile(name, **asked, formula=f, order=k) for f, k in STANDARD.values())
        best = min(peers, key=lambda own: own.report.counts.two_qubit)
        true, peer = (by_fermions(own, *functions, 0, asked["time"]) for own in (ours, best))
        report, standard = ours.report, f"{best.report.counts.two_qubit}: {best.report.formula}"
        row(name, report.counts.two_qubit, report.formula, report.error.value, true, standard, peer)


def models():
    row("Job", "Gates", "True error", *STANDARD, "Ratio", "Ratio at the target")
    jobs = [
        (HEISENBERG.format(14), {"time": 2}, lambda t: math.cos(3 * t)),
        (HUBBARD.format(7), {"time": 2}, lambda t: t),
        ("ising-4x4:h=2-2*t/3,j=t/3", {"time": 3, "initial_state": "+" * 16}, lambda t: t),
    ]
    ratios = []
    for name, options, function in jobs:
        ours = hc.compile(name, **options, error=1e-2)
        true = by_qutip(ours, linear_parts(ours, function, 0, 1), 0, options["time"])
        equal, loose = (
            [
                hc.compile(name, **options, error=error, formula=f, order=k).report.counts.two_qubit
                for f, k in STANDARD.values()
            ]
            for error in (true, 1e-2)
        )
        gates = ours.report.counts.two_qubit
        ratios.append((gates / min(equal), gates / min(loose)))
        row(name, gates, true, *equal, *ratios[-1])
    row("Mean", *map(statistics.fmean, zip(*ratios, strict=True)))


def molecules():
    row("Molecule", "Static", "In the pulse", "Ratio", "Reported", "True error", "Seconds")

    def pulse(t):
        return 0.05 * math.sin(math.pi * t / 10) ** 2 * math.cos(0.3 * (t - 5))

    for name, options in (("lih", {"frozen_core": True}), ("h6", {})):
        static = hc.compile(name, time=10, **options).report.counts.two_qubit
        ours, seconds = timed(name, time=10, field=pulse, **options)
        gates, true = (
            ours.report.counts.two_qubit,
            by_qutip(ours, linear_parts(ours, pulse, 0, 5), 0, 10),
        )
        row(
            name,
            static,
            gates,
            f"{gates / static:.2f}",
            ours.report.error.value,
            true,
            round(seconds),
        )


def planning():
    row("Job", "Gates", "Formula", "Estimate", "CPU seconds")
    for name, length, (small, large) in (
        (RAMP, 5, (100, 1000)),
        (DRIVE, 2, (100, 1000)),
        (HEISENBERG, 1, (100, 1000)),
        (HUBBARD, 1, (50, 500)),
    ):
        for size in (small, large):
            state = "+" * size if name == RAMP else None
            result, seconds = timed(name.format(size), time=length, error=1e-2, initial_state=state)
            own = result.report
            row(
                name.format(size),
                own.counts.two_qubit,
                own.formula,
                own.error.value,
                round(seconds),
            )


def periods():
    row("Job", "Periods", "Gates", "Formula", "Error", "Kind", "CPU seconds")
    for size, (count, error) in itertools.product((8, 100), ((1, 1e-2), (1, 1e-5), (1000, 1e-2))):
        result, seconds = timed(DRIVE.format(size), time=count * math.tau / 3, error=error)
        own = result.report
        cells = own.counts.two_qubit, own.formula, own.error.value, own.error.kind, round(seconds)
        row(DRIVE.format(size), count, *cells)


def random_drive(generator, kind, length):
    """As it is given to hamsim, as a Python function, and the times at which a solver must stop."""
    a, b = generator.uniform(0.3, 1.2, 2).round(3).tolist()
    centre = round(length * generator.uniform(0.1, 0.9), 4)
    width, fast = (
        float(f"{10 ** generator.uniform(-7, -1.7):.1e}"),
        round(10 ** generator.uniform(1, 2.5)),
    )
    knots = np.concatenate([[0], np.sort(generator.uniform(0, length, 4)), [length]])
    heights, marks = (
        generator.uniform(-1.5, 1.5, 6),
        [centre + k * width for k in (-6, -2, 0, 2, 6)],
    )

    def pulse(t):
        return a + b / width / 2 * math.exp(-(((t - centre) / width) ** 2))

    return [
        (f"{a}+{b}/{width}/2*exp(-((t-{centre})/{width})^2)", pulse, marks),
        (pulse, pulse, marks),
        (f"{a}+{3 * b}*cos({fast}*t)", lambda t: a + 3 * b * math.cos(fast * t), []),
        (f"{a}+{b}*sin(3*t^2)", lambda t: a + b * math.sin(3 * t**2), []),
        ((knots, heights), lambda t: np.interp(t, knots, heights), knots.tolist()),
        (f"{a} if t < {centre} else -{b}*t", lambda t: a if t < centre else -b * t, [centre]),
        (
            f"{a}*sqrt(t)+{b}*(t%0.4<0.2)",
            lambda t: a * math.sqrt(t) + b * (t % 0.4 < 0.2),
            np.arange(0, length, 0.2).tolist(),
        ),
    ][kind % 7]


def unseen():
    """Thirty random systems of 2 to 8 qubits, and twenty chains of 30 to 80 sites."""
    generator, shares = np.random.default_rng(2027), {"measured": [], "estimated": []}
    row("Case", "Qubits", "Time", "Formula", "Target", "Reported", "True error", "Seconds")
    for case in range(50):
        length = round(generator.uniform(0.7, 3 if case >= 30 else 4), 2)
        error = float(f"{10 ** generator.uniform(-3.5 if case >= 30 else -5, -1.7):.0e}")
        given, function, marks = random_drive(generator, case, length)
        times = sorted({0, length, *(own for own in marks if 0 < own < length)})
        asked = {"time": length, "error": error}
        if case < 30:
            size = int(generator.integers(2, 9))
            static, driven = (
                SparsePauliOp(
                    ["".join(generator.choice(list("IIXYZ"), size)) for _ in range(count)],
                    generator.normal(size=count) / 2,
                )
                for count in (size + 3, 3)
            )
            if size > 5:
                static, driven = (
                    chain(size, "XX") + chain(size, "YY"),
                    chain(size, "ZZ") + chain(size, "X"),
                )
            state = "".join(generator.choice(list("01+r"), size))
            result, seconds = timed([static, (driven, given)], **asked, initial_state=state)
            true = by_qutip(result, [(static, one), (driven, function)], *times)
        else:
            size, functions = (
                int(generator.integers(30, 81)),
                [one, function][:: 1 if case % 4 else -1],
            )
            static, driven = [-chain(size, "ZZ"), -chain(size, "X")][:: 1 if case % 4 else -1]
            state = "+0"[case % 2] * size
            result, seconds = timed([static, (driven, given)], **asked, initial_state=state)
            true = by_fermions(result, *functions, *times)
        own = result.report
        shares[own.error.kind].append((true / error, true / own.error.value))
        row(case, size, length, own.formula, error, own.error.value, true, round(seconds))
    for kind, own in shares.items():
        of_target, of_figure = np.array(own).T
        print(
            f"{len(own)} {kind}: {(of_target > 1).sum()} miss, the worst has {of_target.max():.3f} "
            f"of its target, and true errors are {of_figure.min():.3f} to {of_figure.max():.3f} of "
            "the reported ones"
        )


if __name__ == "__main__":
    for part in (chains, models, molecules, planning, periods, unseen):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
