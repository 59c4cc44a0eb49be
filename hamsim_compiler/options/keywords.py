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

    time: Annotated[float | Symbol | None, "Evolution time t of exp(-iHt), in atomic units. Default: 1.0."]
    error: Annotated[float | None, "The error to stay within. Default: 0.001."]
    metric: Annotated[Literal["state", "operator", "energy", "observable"] | None, "How error is counted; by default on the initial state, if there is one. One of: state, operator, energy, observable."]
    prepare: Annotated[bool | None, "Start the circuit by preparing the initial state."]
    controlled: Annotated[bool | None, "Evolve only if one more qubit, the last, is 1."]
    directional: Annotated[bool | None, "As controlled, but 0 evolves backward."]
    phase_estimation: Annotated[Literal["textbook", "iterative"] | bool | None, "Find the ground energy within the error, by default 1.6 mHa. One of: textbook, iterative."]
    phase_bits: Annotated[int | None, "The bits of phase estimation."]
    formula: Annotated[Literal["auto", "suzuki", "blanes-moan", "subsystems", "multirate", "fitted", "split", "coalesce", "qdrift", "multiproduct", "tiles", "qsp"] | Callable[[int], Any] | None, "The kind of formula. One of: auto, suzuki, blanes-moan, subsystems, multirate, fitted, split, coalesce, qdrift, multiproduct, tiles, qsp. Default: auto."]
    steps: Annotated[int | Literal["auto"] | None, "Build this many steps, with no search."]
    order: Annotated[int | Literal["auto"] | None, "1 for Lie-Trotter, or an even Suzuki order."]
    guarantee: Annotated[Literal["auto", "measured", "estimated", "bound", "none"] | None, "The evidence for the error; auto measures where it can, else estimates. One of: auto, measured, estimated, bound, none. Default: auto."]
    objective: Annotated[Literal["two-qubit", "depth", "rotations", "t"] | None, "What the search makes small; t with Clifford+T gates. One of: two-qubit, depth, rotations, t. Default: two-qubit."]
    max_two_qubit: Annotated[int | None, "Find the most accurate circuit within this many two-qubit gates."]
    drop: Annotated[float | None, "Drop the smallest terms, up to this share of the error."]
    ancillas: Annotated[int | None, "Allow this many ancillas."]
    ordering: Annotated[Literal["auto", "given", "magnitude", "lexicographic", "interleaved", "free"] | None, "The order of the terms; free lets synthesis choose. One of: auto, given, magnitude, lexicographic, interleaved, free. Default: auto."]
    colouring: Annotated[Literal["edge", "xor", "local", "ats", "pauli"] | None, "How a matrix is cut into 1-sparse fragments, or else into Pauli terms. One of: edge, xor, local, ats, pauli."]
    fit_tolerance: Annotated[float | None, "The norm that fermionic fragments may leave over, in hartree."]
    rank: Annotated[int | None, "For grouping cdf: the fragments; by default from the error."]
    synthesis: Annotated[Literal["auto", "ladder", "network", "multiplexor", "oracle"] | None, "How terms, or a matrix's fragments, become gates. One of: auto, ladder, network, multiplexor, oracle. Default: auto."]
    effort: Annotated[int | None, "How hard synthesis searches, from 0 to 3. Default: 1."]
    seed: Annotated[int | None, "Breaks ties in the search, and sets what is drawn at random. Default: 0."]
    gateset: Annotated[Literal["cx", "clifford+t"] | None, "The gates to deliver. One of: cx, clifford+t. Default: cx."]
    synthesis_error: Annotated[float | None, "For clifford+t: the part of the error that the words may add."]
    hamming_weight: Annotated[bool | None, "For clifford+t with ancillas: add up equal rotations with Toffolis; on by default."]
    rotation_synthesis: Annotated[Literal["gridsynth", "mixed"] | None, "For clifford+t: by default gridsynth; mixed draws shorter words at random. One of: gridsynth, mixed."]
    backend: Annotated[str | object | None, "A device: aer, fake_torino, ibm_NAME, least-busy, or links such as 0-1,1-2."]
    placement: Annotated[int | Sequence[int] | str | None, "The device's qubit for each of ours; by default from its calibration."]
    routing: Annotated[Literal["auto", "none", "qiskit"] | None, "none synthesises along the links, and qiskit adds swaps afterward. One of: auto, none, qiskit."]
    fractional: Annotated[bool | None, "Ask an IBM device for its fractional gates, rzz and rx."]
    mapping: Annotated[Literal["jordan-wigner", "bravyi-kitaev", "parity", "ternary-tree"] | None, "How fermions become qubits. One of: jordan-wigner, bravyi-kitaev, parity, ternary-tree. Default: jordan-wigner."]
    mode_order: Annotated[Literal["given", "auto"] | Sequence[int] | str | None, "Which spin orbital stands where before the mapping; or a list, such as 0,2,1,3. One of: given, auto."]
    taper: Annotated[bool | None, "Remove the qubits that Z2 symmetries fix."]
    initial_state: Annotated[str | None, "Each mode's occupation, before any mapping, as 0s and 1s; mode 0 last."]
    electrons: Annotated[int | Sequence[int] | str | None, "The reference's electrons: their number, or UP,DOWN."]
    spin: Annotated[int | None, "Electrons up minus down; by default 0 or 1."]
    charge: Annotated[int | None, "A geometry's charge; by default its file's, or 0."]
    basis: Annotated[str | None, "A geometry's basis set; by default its file's, or sto-3g."]
    unit: Annotated[Literal["angstrom", "bohr"] | None, "The unit of a geometry; by default its file's, or angstrom. One of: angstrom, bohr."]
    frozen_core: Annotated[bool | int | None, "Freeze the core orbitals, or this many of the lowest."]
    active_space: Annotated[int | Sequence[int] | str | None, "Keep ELECTRONS,ORBITALS round the Fermi level."]
    localise: Annotated[bool | None, "Keep the orbitals of far-apart molecules to one molecule each. Default: True."]
    key: Annotated[str | None, "Which operator or group of an HDF5 file to read."]
    input_format: Annotated[Literal["fcidump", "hdf5", "xyz", "zmatrix", "mol", "pdb", "qcschema", "orca", "gaussian", "broombridge", "paulis", "json", "openfermion", "printed", "matrix", "matrix-market", "numpy", "edges", "counted-edges", "plain-edges"] | None, "How to read a file or text; by default its content tells. One of: fcidump, hdf5, xyz, zmatrix, mol, pdb, qcschema, orca, gaussian, broombridge, paulis, json, openfermion, printed, matrix, matrix-market, numpy, edges, counted-edges, plain-edges."]
    subsystems: Annotated[str | None, "For subsystems: each one's orbitals and options, as a report has them."]
    rates: Annotated[int | Sequence[int] | str | None, "Each group's steps within a step."]
    orders: Annotated[int | Sequence[int] | str | None, "Each group's own order."]
    ends: Annotated[int | Sequence[int] | str | None, "For multirate: how far each group's ends are corrected, from 0 to 4."]
    assignment: Annotated[str | None, "For multirate: each excitation's group; 0 drops it."]
    fragments: Annotated[str | None, "For multirate with cdf: the fitted fragments, as a recipe stores them."]
    layers: Annotated[int | Sequence[int] | str | None, "For fitted: the layers of a step, from 0, up to the middle one."]
    layer_times: Annotated[float | Sequence[float] | str | None, "For fitted: each of those layers' share of a step."]
    groups: Annotated[int | Sequence[int] | str | None, "For split and qdrift: the terms in each group but the last, as N,N."]
    periods: Annotated[int | Sequence[int] | str | None, "For coalesce: the periods of the four classes, such as 1,16,32,64."]
    multiples: Annotated[int | Sequence[int] | str | None, "For multiproduct: each branch's steps, such as 1,2,4."]
    spacing: Annotated[Literal["small-norm", "richardson", "childs-wiebe"] | None, "For multiproduct: the rule for the multiples. One of: small-norm, richardson, childs-wiebe."]
    branches: Annotated[int | None, "For multiproduct: how many multiples."]
    combination: Annotated[Literal["post-select", "retry", "amplify", "classical"] | None, "For multiproduct: how the sum is carried out. One of: post-select, retry, amplify, classical."]
    attempts: Annotated[int | None, "For retry: the most attempts at each step; by default 3."]
    hop_correction: Annotated[float | None, "For tiles: c, if the hops of a step t are to run for t\u00b7(1 + c\u00b7t\u00b2)."]
    degree: Annotated[int | None, "For qsp: the queries in each step; by default from the error."]
    alias_bits: Annotated[int | None, "For qsp with clifford+t: the bits of alias sampling; 0 takes rotations instead."]


class RunKeywords(SharedKeywords, total=False):
    """Those of ``run``."""

    grouping: Annotated[Literal["auto", "none", "diagonal", "tiers", "layers", "swap-network", "line-network", "qwc-lf", "qwc-si", "fc-lf", "fc-si", "excitation", "lr", "gfro", "lr-lcu", "gfro-lcu", "sd-gfro", "cdf"] | Callable[[Any], Any] | None, "How the Hamiltonian is partitioned. One of: auto, none, diagonal, tiers, layers, swap-network, line-network, qwc-lf, qwc-si, fc-lf, fc-si, excitation, lr, gfro, lr-lcu, gfro-lcu, sd-gfro, cdf. Default: auto."]


class Keywords(RunKeywords, total=False):
    """All options."""

    observable: Annotated[str | Sequence[str] | object | None, "For metric observable: occupations (the default), energy, or an operator; repeatable."]
