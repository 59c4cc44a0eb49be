"""The options. One name serves as Python keyword, command-line flag and recipe key.

Each method declares its own options. ``keywords.py`` is generated from those and these.
"""

from typing import Annotated, Literal

from pydantic import ConfigDict, NonNegativeInt, PositiveInt, StrictBool

from hamsim_compiler.options.fields import (
    FUNCTION,
    LOWER,
    PAIR,
    TEXTS,
    Count,
    OptionGroup,
    Order,
    Real,
    Several,
    Whole,
    option,
    spelt,
)

RECIPE_FORMAT = 2
REFERENCE, CISD, GROUND = STATE_WORDS = ("reference", "cisd", "ground")
CHEMICAL_ACCURACY = 1.6e-3
TOTAL_ERROR = "total-error"
FERMIONIC_GROUPINGS = ("lr", "gfro", "lr-lcu", "gfro-lcu", "sd-gfro", "cdf")
SPARSE_SYNTHESES = ("multiplexor", "oracle")
STAGES = ("frontend", "mapping", "grouping", "formula", "synthesis")
# What ``errors`` can work out, and the states that stand in for the ground state there.
FIGURES = ("alpha", "alpha_e", "epsilon", "epsilon_2", "epsilon_app", "bounds")
TRIALS = ("auto", "cisd", "hartree-fock")


# The names of the rows in the frontend's table of formats.
InputFormat = Literal[
    "fcidump",
    "hdf5",
    "xyz",
    "zmatrix",
    "mol",
    "pdb",
    "qcschema",
    "orca",
    "gaussian",
    "broombridge",
    "paulis",
    "json",
    "openfermion",
    "printed",
    "matrix",
    "matrix-market",
    "numpy",
    "edges",
    "counted-edges",
    "plain-edges",
]


class Reading(OptionGroup):
    """Which Hamiltonian is meant, and on what qubits."""

    mapping: Literal["jordan-wigner", "bravyi-kitaev", "parity", "ternary-tree"] = option(
        "jordan-wigner", "The fermion-to-qubit mapping; jw and bk are short for the first two."
    )
    mode_order: Annotated[
        Literal["given", "auto"] | Several[NonNegativeInt] | None, spelt(given=None)
    ] = option(
        None,
        "The order of the spin orbitals in the mapping: a list such as 0,2,1,3, or a word. "
        "auto looks for short Pauli terms.",
        form="must be given, auto or a list of the modes",
    )
    taper: bool = option(False, "Remove the qubits that Z2 symmetries fix (qubit tapering).")
    initial_state: str | tuple[str, ...] | None = option(
        None,
        "The state of the spin orbitals or qubits before any mapping, with number 0 last: bits, "
        "a label over 0 1 + - r l, pairs such as 01:0.6,10:-0.8, or a file with amplitudes or a "
        "circuit; or reference (the input's own determinant), cisd or ground. Naming it allows a "
        "smaller circuit that is right for that state alone. Repeatable, for several states.",
        form="must be a state or a list of states",
    )
    overlap: Real | None = option(
        None,
        "The squared overlap that the initial state keeps when it is cut to fewer determinants "
        "or a lower bond. For cisd and ground it is 0.99, or 0.9 where the aim is an energy; "
        "other states are cut only if it is given.",
        follows=("initial_state",),
        gt=0,
        le=1,
    )
    ci_vector: bool | None = option(
        None,
        "Start from the vector of a PySCF CI calculation, and not its leading determinant; on by "
        "default.",
    )
    electrons: Annotated[NonNegativeInt | tuple[NonNegativeInt, NonNegativeInt] | None, PAIR] = (
        option(
            None,
            "The electrons in the initial state: their number, or UP,DOWN.",
            form="must be a number of electrons, or UP,DOWN",
        )
    )
    spin: Whole | None = option(
        None, "The spin-up electrons minus the spin-down ones; by default 0 or 1."
    )
    charge: Whole | None = option(None, "The molecule's charge; by default that in its file, or 0.")
    basis: str | None = option(
        None, "The basis set; by default that in the molecule's file, or sto-3g."
    )
    unit: Annotated[Literal["angstrom", "bohr"] | None, LOWER] = option(
        None, "The unit of the coordinates; by default that in the file, or angstrom."
    )
    frozen_core: Annotated[StrictBool | NonNegativeInt, spelt(true=True, false=False)] = option(
        False,
        "Freeze the core orbitals, or with a number that many of the lowest orbitals.",
        form="must be true, false or a number of orbitals",
    )
    active_space: Annotated[tuple[NonNegativeInt, PositiveInt] | None, PAIR] = option(
        None,
        "Keep only this many electrons and spatial orbitals round the Fermi level, such as 2,4.",
        form="must be ELECTRONS,ORBITALS, such as 2,4",
    )
    localise: bool = option(
        True, "If molecules are far apart, localise each orbital on one of them."
    )
    stabilise: bool = option(
        True, "If the SCF ends on a saddle point, go down to the stable solution of that symmetry."
    )
    field: Annotated[str | None, FUNCTION] = option(
        None,
        "For a molecule: an electric field E(t) in atomic units, such as 0.05*sin(0.3*t), which "
        "adds -μ·E(t).",
        form="must be a function of t, an expression or (times, values)",
    )
    polarisation: Annotated[str | None, FUNCTION] = option(
        None,
        "The field's direction: x, y, z or a vector such as 1,1,0; by default z.",
        form="must be x, y, z or a vector",
    )
    start: Real | None = option(
        None, "For a Hamiltonian that changes with time: t when the evolution begins; by default 0."
    )
    samples: Annotated[tuple[str, ...] | None, TEXTS] = option(
        None, "The samples of the source's Python functions of time, as a report stores them."
    )
    key: str | None = option(None, "Which operator or group of an HDF5 file to read.")
    input_format: Annotated[InputFormat | None, LOWER] = option(
        None, "The format of the input; by default it is told from the content."
    )

    @property
    def state_texts(self) -> tuple[str, ...]:
        """One for each state that is named."""
        named = self.initial_state
        return (named,) if isinstance(named, str) else named or ()


class EvolutionOptions(OptionGroup):
    """What the circuit must do, and how well."""

    time: Real = option(1.0, "The evolution time t in exp(-iHt), in atomic units.")
    error: Real = option(
        1e-3,
        "The largest error allowed; for phase estimation it is 0.0016 unless given.",
        follows=("max_two_qubit",),
        gt=0,
    )
    metric: str | None = option(
        None,
        "What the error is measured on: the evolved state, the whole unitary, the ground "
        "energy or expectation values. By default it is the state if the input has an initial "
        "state, and else the unitary.",
    )
    observable: Annotated[tuple[str, ...] | None, TEXTS] = option(
        None,
        "For metric observable: occupations (the default), energy, or an operator. Repeatable.",
        follows=("metric",),
    )
    guarantee: Literal["auto", "measured", "estimated", "bound", "none"] = option(
        "auto",
        "How the error is found: measured by exact simulation, estimated, or as a rigorous "
        "bound. auto measures where it can, and else estimates; none needs the steps.",
    )
    prepare: bool = option(False, "Start the circuit by preparing the initial state.")
    controlled: bool = option(
        False, "Add a control qubit, the last one: 1 evolves, and 0 does nothing."
    )
    directional: bool = option(False, "Add a control qubit: 1 evolves forward, and 0 backward.")
    phase_estimation: Annotated[
        Literal["textbook", "iterative"] | None, spelt(true="textbook", false=None)
    ] = option(
        None,
        "Build phase estimation, which finds the ground energy within the error. The bare "
        "flag means textbook. It chooses the time, unless that is given.",
    )
    phase_bits: Whole | None = option(
        None,
        "The bits that phase estimation reads; by default from the error.",
        follows=("error",),
        ge=1,
        le=40,
    )


class SearchOptions(OptionGroup):
    """What the planner aims at, and the choices that it is not to make itself."""

    formula: str = option(
        "auto",
        "The product formula or other algorithm. auto takes the cheapest that it finds, or "
        "suzuki if the steps are given.",
    )
    steps: Count | None = option(
        None, "Build this many Trotter steps, with no search; the error may miss the target."
    )
    order: Order | None = option(
        None,
        "The formula's order: 1 for Lie-Trotter, or an even number. By default it is searched "
        "for, or 2 if the steps are given.",
    )
    objective: Literal["two-qubit", "depth", "rotations", "t", "total-error"] = option(
        "two-qubit",
        "The cost that the search minimises. For Clifford+T gates it is t unless given. On a "
        "noisy backend, total-error chooses the error too: that of formula, noise and shots.",
    )
    max_two_qubit: Whole | None = option(
        None, "Find the most accurate circuit within this many two-qubit gates.", ge=0
    )
    drop: Real | None = option(
        None,
        "Leave out the smallest Pauli terms, using up to this share of the error; 0 keeps all.",
        ge=0,
    )
    tail_cutoff: Real | None = option(
        None,
        "For a lattice's layers: leave out the couplings below this size; 0 keeps all. By default "
        "it is searched for, if the couplings have a long range.",
        ge=0,
    )
    slow_tails: Real | None = option(
        None, "For fitted: run the couplings below this size at half the rate.", gt=0
    )
    ancillas: Whole | None = option(
        None, "Allow this many extra qubits, which can save gates.", ge=0
    )
    grouping: Literal[
        "auto",
        "none",
        "diagonal",
        "tiers",
        "narrow-tiers",
        "layers",
        "swap-network",
        "line-network",
        "qwc-lf",
        "qwc-si",
        "fc-lf",
        "fc-si",
        "excitation",
        "lr",
        "gfro",
        "lr-lcu",
        "gfro-lcu",
        "sd-gfro",
        "cdf",
        "custom",
    ] = option(
        "auto",
        "How the Hamiltonian is cut into fragments: qwc and fc are commuting Pauli terms, lr "
        "and gfro are factorisations of the integrals, and cdf is compressed double "
        "factorisation.",
    )
    ordering: Literal["auto", "given", "magnitude", "lexicographic", "interleaved", "free"] = (
        option(
            "auto",
            "The order of the Pauli terms in a Trotter step; free takes whichever saves gates.",
        )
    )
    colouring: Literal["edge", "xor", "local", "ats", "pauli"] | None = option(
        None,
        "For a matrix: how it is cut into 1-sparse fragments; pauli takes Pauli terms instead.",
    )
    fit_tolerance: Real | None = option(
        None,
        "For a factorisation: the norm of what it may leave out of the Hamiltonian, in hartree.",
        gt=0,
    )
    rank: Whole | None = option(
        None,
        "For grouping cdf: the number of fragments; by default from the error.",
        follows=("grouping",),
        ge=1,
        le=2000,
    )
    synthesis: Literal["auto", "ladder", "network", "multiplexor", "oracle"] = option(
        "auto",
        "How terms become gates: a CNOT ladder for each, or a Pauli network that shares "
        "CNOTs. multiplexor and oracle are for matrices.",
    )
    global_phase: Real | None = option(
        None,
        "For metric state: a phase that is added to the evolution's. The search "
        "sets it where the formula's own would miss the target.",
        follows=(
            *("time", "steps", "formula", "order", "grouping", "ordering"),
            *("initial_state", "overlap", "ci_vector"),
        ),
    )
    effort: Whole = option(1, "How long to search for a cheaper circuit, from 0 to 3.", ge=0, le=3)
    seed: Whole = option(
        0, "The seed for all that is random, such as ties in the search and qDRIFT's samples.", ge=0
    )


class Output(OptionGroup):
    """The gates and the device that the circuit is for."""

    gateset: str = option(
        "cx", "The circuit's gates: CNOTs and rotations, or Clifford and T gates."
    )
    synthesis_error: Real | None = option(
        None,
        "For clifford+t: the part of the error that may go to approximating rotations.",
        follows=("gateset", "error", "steps"),
        gt=0,
    )
    hamming_weight: bool | None = option(
        None,
        "For clifford+t with ancillas: merge equal rotations by Hamming-weight phasing; on by "
        "default.",
        follows=("gateset", "ancillas"),
    )
    rotation_synthesis: Annotated[Literal["gridsynth", "mixed"] | None, spelt(gridsynth=None)] = (
        option(
            None,
            "For clifford+t: how a rotation is approximated, by default gridsynth. mixed draws "
            "shorter sequences at random, and its error holds for the mean over seeds.",
            follows=("gateset",),
        )
    )
    backend: str | None = option(
        None,
        "Fit the circuit to a device: a model such as fake_torino, a real one (ibm_NAME or "
        "least-busy), or links such as 0-1,1-2. aer links all qubits.",
    )
    placement: Several[NonNegativeInt] | None = option(
        None,
        "The device's qubit for each of the circuit's; by default from the calibration.",
        form="must be numbers of qubits, such as 4,3,2",
        follows=("backend", "routing", "taper"),
    )
    routing: Literal["auto", "none", "qiskit"] | None = option(
        None,
        "How gates keep to the device's links: none builds them along the links, and qiskit "
        "adds swaps afterward.",
        follows=("backend", "taper"),
    )
    fractional: bool = option(False, "Use an IBM device's fractional gates, rzz and rx.")

    @property
    def has_device(self) -> bool:
        """Whether the circuit must keep to certain links and gates."""
        return self.backend not in (None, "aer")


class Options(Reading, Output, SearchOptions, EvolutionOptions):
    """All of them, with the methods' own as extras. With nothing left open, it is a recipe."""

    model_config = ConfigDict(extra="allow")
