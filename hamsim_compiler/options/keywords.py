"""Each option's type and help. ``tools/keywords.py`` writes this file."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal, Protocol, TypedDict


class Symbol(Protocol):
    """A Qiskit ``Parameter``."""

    @property
    def name(self) -> str: ...


# fmt: off
class SharedKeywords(TypedDict, total=False):
    """Without the two that ``errors`` and ``run`` take in ways of their own."""

    time: Annotated[float | Symbol | None, "The evolution time t in exp(-iHt), in atomic units. Default: 1.0."]
    error: Annotated[float | None, "The largest error allowed; for phase estimation it is 0.0016 unless given. Default: 0.001."]
    metric: Annotated[Literal["state", "operator", "energy", "observable"] | None, "What the error is measured on: the evolved state, the whole unitary, the ground energy or expectation values. By default it is the state if the input has an initial state, and else the unitary. One of: state, operator, energy, observable."]
    guarantee: Annotated[Literal["auto", "measured", "estimated", "bound", "none"] | None, "How the error is found: measured by exact simulation, estimated, or as a rigorous bound. auto measures where it can, and else estimates; none needs the steps. One of: auto, measured, estimated, bound, none. Default: auto."]
    prepare: Annotated[bool | None, "Start the circuit by preparing the initial state."]
    controlled: Annotated[bool | None, "Add a control qubit, the last one: 1 evolves, and 0 does nothing."]
    directional: Annotated[bool | None, "Add a control qubit: 1 evolves forward, and 0 backward."]
    phase_estimation: Annotated[Literal["textbook", "iterative"] | bool | None, "Build phase estimation, which finds the ground energy within the error. The bare flag means textbook. It chooses the time, unless that is given. One of: textbook, iterative."]
    phase_bits: Annotated[int | None, "The bits that phase estimation reads; by default from the error."]
    formula: Annotated[Literal["auto", "suzuki", "blanes-moan", "subsystems", "multirate", "fitted", "split", "coalesce", "qdrift", "multiproduct", "tiles", "qsp", "magnus"] | Callable[[int], Any] | None, "The product formula or other algorithm. auto takes the cheapest that it finds, or suzuki if the steps are given. One of: auto, suzuki, blanes-moan, subsystems, multirate, fitted, split, coalesce, qdrift, multiproduct, tiles, qsp, magnus. Default: auto."]
    steps: Annotated[int | Literal["auto"] | None, "Build this many Trotter steps, with no search; the error may miss the target."]
    order: Annotated[int | Literal["auto"] | None, "The formula's order: 1 for Lie-Trotter, or an even number. By default it is searched for, or 2 if the steps are given."]
    objective: Annotated[Literal["two-qubit", "depth", "rotations", "t", "total-error"] | None, "The cost that the search minimises. For Clifford+T gates it is t unless given. On a noisy backend, total-error chooses the error too: that of formula, noise and shots. One of: two-qubit, depth, rotations, t, total-error. Default: two-qubit."]
    max_two_qubit: Annotated[int | None, "Find the most accurate circuit within this many two-qubit gates."]
    drop: Annotated[float | None, "Leave out the smallest Pauli terms, using up to this share of the error; 0 keeps all."]
    tail_cutoff: Annotated[float | None, "For a lattice's layers: leave out the couplings below this size; 0 keeps all. By default it is searched for, if the couplings have a long range."]
    slow_tails: Annotated[float | None, "For fitted: run the couplings below this size at half the rate."]
    ancillas: Annotated[int | None, "Allow this many extra qubits, which can save gates."]
    ordering: Annotated[Literal["auto", "given", "magnitude", "lexicographic", "interleaved", "free"] | None, "The order of the Pauli terms in a Trotter step; free takes whichever saves gates. One of: auto, given, magnitude, lexicographic, interleaved, free. Default: auto."]
    colouring: Annotated[Literal["edge", "xor", "local", "ats", "pauli"] | None, "For a matrix: how it is cut into 1-sparse fragments; pauli takes Pauli terms instead. One of: edge, xor, local, ats, pauli."]
    fit_tolerance: Annotated[float | None, "For a factorisation: the norm of what it may leave out of the Hamiltonian, in hartree."]
    rank: Annotated[int | None, "For grouping cdf: the number of fragments; by default from the error."]
    synthesis: Annotated[Literal["auto", "ladder", "network", "multiplexor", "oracle"] | None, "How terms become gates: a CNOT ladder for each, or a Pauli network that shares CNOTs. multiplexor and oracle are for matrices. One of: auto, ladder, network, multiplexor, oracle. Default: auto."]
    global_phase: Annotated[float | None, "For metric state: a phase that is added to the evolution's. The search sets it where the formula's own would miss the target."]
    effort: Annotated[int | None, "How long to search for a cheaper circuit, from 0 to 3. Default: 1."]
    seed: Annotated[int | None, "The seed for all that is random, such as ties in the search and qDRIFT's samples. Default: 0."]
    gateset: Annotated[Literal["cx", "clifford+t"] | None, "The circuit's gates: CNOTs and rotations, or Clifford and T gates. One of: cx, clifford+t. Default: cx."]
    synthesis_error: Annotated[float | None, "For clifford+t: the part of the error that may go to approximating rotations."]
    hamming_weight: Annotated[bool | None, "For clifford+t with ancillas: merge equal rotations by Hamming-weight phasing; on by default."]
    rotation_synthesis: Annotated[Literal["gridsynth", "mixed"] | None, "For clifford+t: how a rotation is approximated, by default gridsynth. mixed draws shorter sequences at random, and its error holds for the mean over seeds. One of: gridsynth, mixed."]
    backend: Annotated[str | object | None, "Fit the circuit to a device: a model such as fake_torino, a real one (ibm_NAME or least-busy), or links such as 0-1,1-2. aer links all qubits."]
    placement: Annotated[int | Sequence[int] | str | None, "The device's qubit for each of the circuit's; by default from the calibration."]
    routing: Annotated[Literal["auto", "none", "qiskit"] | None, "How gates keep to the device's links: none builds them along the links, and qiskit adds swaps afterward. One of: auto, none, qiskit."]
    fractional: Annotated[bool | None, "Use an IBM device's fractional gates, rzz and rx."]
    mapping: Annotated[Literal["jordan-wigner", "bravyi-kitaev", "parity", "ternary-tree"] | None, "The fermion-to-qubit mapping; jw and bk are short for the first two. One of: jordan-wigner, bravyi-kitaev, parity, ternary-tree. Default: jordan-wigner."]
    mode_order: Annotated[Literal["given", "auto"] | Sequence[int] | str | None, "The order of the spin orbitals in the mapping: a list such as 0,2,1,3, or a word. auto looks for short Pauli terms. One of: given, auto."]
    taper: Annotated[bool | None, "Remove the qubits that Z2 symmetries fix (qubit tapering)."]
    initial_state: Annotated[str | Sequence[str] | object | None, "The state of the spin orbitals or qubits before any mapping, with number 0 last: bits, a label over 0 1 + - r l, pairs such as 01:0.6,10:-0.8, or a file with amplitudes or a circuit; or reference (the input's own determinant), cisd or ground. Naming it allows a smaller circuit that is right for that state alone. Repeatable, for several states."]
    overlap: Annotated[float | None, "The squared overlap that the initial state keeps when it is cut to fewer determinants or a lower bond. For cisd and ground it is 0.99, or 0.9 where the aim is an energy; other states are cut only if it is given."]
    ci_vector: Annotated[bool | None, "Start from the vector of a PySCF CI calculation, and not its leading determinant; on by default."]
    electrons: Annotated[int | Sequence[int] | str | None, "The electrons in the initial state: their number, or UP,DOWN."]
    spin: Annotated[int | None, "The spin-up electrons minus the spin-down ones; by default 0 or 1."]
    charge: Annotated[int | None, "The molecule's charge; by default that in its file, or 0."]
    basis: Annotated[str | None, "The basis set; by default that in the molecule's file, or sto-3g."]
    unit: Annotated[Literal["angstrom", "bohr"] | None, "The unit of the coordinates; by default that in the file, or angstrom. One of: angstrom, bohr."]
    frozen_core: Annotated[bool | int | None, "Freeze the core orbitals, or with a number that many of the lowest orbitals."]
    active_space: Annotated[int | Sequence[int] | str | None, "Keep only this many electrons and spatial orbitals round the Fermi level, such as 2,4."]
    localise: Annotated[bool | None, "If molecules are far apart, localise each orbital on one of them. Default: True."]
    stabilise: Annotated[bool | None, "If the SCF ends on a saddle point, go down to the stable solution of that symmetry. Default: True."]
    field: Annotated[str | object | None, "For a molecule: an electric field E(t) in atomic units, such as 0.05*sin(0.3*t), which adds -\u03bc\u00b7E(t)."]
    polarisation: Annotated[str | Sequence[float] | None, "The field's direction: x, y, z or a vector such as 1,1,0; by default z."]
    start: Annotated[float | None, "For a Hamiltonian that changes with time: t when the evolution begins; by default 0."]
    samples: Annotated[str | Sequence[str] | None, "The samples of the source's Python functions of time, as a report stores them."]
    key: Annotated[str | None, "Which operator or group of an HDF5 file to read."]
    input_format: Annotated[Literal["fcidump", "hdf5", "xyz", "zmatrix", "mol", "pdb", "qcschema", "orca", "gaussian", "broombridge", "paulis", "json", "openfermion", "printed", "matrix", "matrix-market", "numpy", "edges", "counted-edges", "plain-edges"] | None, "The format of the input; by default it is told from the content. One of: fcidump, hdf5, xyz, zmatrix, mol, pdb, qcschema, orca, gaussian, broombridge, paulis, json, openfermion, printed, matrix, matrix-market, numpy, edges, counted-edges, plain-edges."]
    subsystems: Annotated[str | None, "For subsystems: each one's orbitals and options, as a report has them."]
    fixed_electrons: Annotated[bool | None, "For multirate over fragments, and subsystems: the circuit holds for the initial state's number of electrons only. By default that is so if the state is named or prepared."]
    rates: Annotated[int | Sequence[int] | str | None, "For formulas with groups of terms: how often each group runs in a step."]
    orders: Annotated[int | Sequence[int] | str | None, "For formulas with groups of terms: the order of each group's own formula."]
    ends: Annotated[int | Sequence[int] | str | None, "For multirate: how much each group's first and last steps are adjusted, from 0 (equal steps) to 4."]
    assignment: Annotated[str | None, "For multirate: a digit for each fermionic excitation, which is its group; 0 drops it."]
    fragments: Annotated[str | None, "For multirate with cdf: the fitted fragments, as a report stores them."]
    excess_fragments: Annotated[int | None, "For multirate over fragments: how many in a step act on ions alone."]
    control_by: Annotated[Literal["flips", "swaps", "reversal", "angles"] | None, "For multirate over fragments: how it takes a control; by default the cheapest way. One of: flips, swaps, reversal, angles."]
    layers: Annotated[int | Sequence[int] | str | None, "For fitted: the layers in a Trotter step up to the middle one, numbered from 0."]
    layer_times: Annotated[float | Sequence[float] | str | None, "For fitted: each of those layers' share of the step's time."]
    corrector: Annotated[float | Sequence[float] | str | None, "For fitted: what the circuit's two ends add to those shares, but for the middle one."]
    groups: Annotated[int | Sequence[int] | str | None, "For split and qdrift: the number of Pauli terms in each group but the last."]
    periods: Annotated[int | Sequence[int] | str | None, "For coalesce: every how many steps each of the four classes of terms runs, such as 1,16,32,64."]
    multiples: Annotated[int | Sequence[int] | str | None, "For multiproduct: the Trotter steps of each formula in the sum, such as 1,2,4."]
    spacing: Annotated[Literal["small-norm", "richardson", "childs-wiebe"] | None, "For multiproduct: the rule that chooses the multiples. One of: small-norm, richardson, childs-wiebe."]
    branches: Annotated[int | None, "For multiproduct: the number of formulas in the sum."]
    combination: Annotated[Literal["post-select", "retry", "amplify", "classical"] | None, "For multiproduct: how the sum is carried out. One of: post-select, retry, amplify, classical."]
    attempts: Annotated[int | None, "For combination retry: the most attempts at each step; by default 3."]
    hop_correction: Annotated[float | None, "For tiles: c, if the hops of a step t are to run for t\u00b7(1 + c\u00b7t\u00b2)."]
    degree: Annotated[int | None, "For qsp: the polynomial's degree in each segment; by default from the error."]
    alias_bits: Annotated[int | None, "For qsp with clifford+t: the bits of alias sampling; 0 takes rotations instead."]
    period: Annotated[float | None, "For a periodic drive: the time that is planned once and repeated, and that the steps then count for. It must be a multiple of the drive's period."]
    legs: Annotated[int | None, "For fitted under a drive: the stretches of time that are fitted one by one."]
    layer_angles: Annotated[float | Sequence[float] | str | None, "For fitted under a drive: the fit, as a report stores it."]
    step_lengths: Annotated[Literal["equal", "adaptive"] | None, "Under a drive: whether the steps between its jumps and kinks are equal, or shorter where it is strong or changes fast. Given steps are equal by default. One of: equal, adaptive."]


class RunKeywords(SharedKeywords, total=False):
    """Those of ``run``."""

    grouping: Annotated[Literal["auto", "none", "diagonal", "tiers", "narrow-tiers", "layers", "swap-network", "line-network", "qwc-lf", "qwc-si", "fc-lf", "fc-si", "excitation", "lr", "gfro", "lr-lcu", "gfro-lcu", "sd-gfro", "cdf"] | Callable[[Any], Any] | None, "How the Hamiltonian is cut into fragments: qwc and fc are commuting Pauli terms, lr and gfro are factorisations of the integrals, and cdf is compressed double factorisation. One of: auto, none, diagonal, tiers, narrow-tiers, layers, swap-network, line-network, qwc-lf, qwc-si, fc-lf, fc-si, excitation, lr, gfro, lr-lcu, gfro-lcu, sd-gfro, cdf. Default: auto."]


class Keywords(RunKeywords, total=False):
    """All options."""

    observable: Annotated[str | Sequence[str] | object | None, "For metric observable: occupations (the default), energy, or an operator. Repeatable."]
