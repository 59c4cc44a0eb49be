"""The options. One name serves as Python keyword, command-line flag and recipe key.

Each method declares its own options. ``keywords.py`` is generated from those and these.
"""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import ConfigDict, NonNegativeInt, PositiveInt, StrictBool

from hamsim_compiler.options.fields import (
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
from hamsim_compiler.options.input_formats import InputFormat

RECIPE_FORMAT = 1
CHEMICAL_ACCURACY = 1.6e-3
FERMIONIC_GROUPINGS = ("lr", "gfro", "lr-lcu", "gfro-lcu", "sd-gfro", "cdf")
SPARSE_SYNTHESES = ("multiplexor", "oracle")
STAGES = ("frontend", "mapping", "grouping", "formula", "synthesis")
# What ``errors`` can work out, and the states that stand in for the ground state there.
FIGURES = ("alpha", "alpha_e", "epsilon", "epsilon_2", "epsilon_app", "bounds")
TRIALS = ("auto", "cisd", "hartree-fock")


class Reading(OptionGroup):
    """Which Hamiltonian is meant, and on what qubits."""

    mapping: Literal["jordan-wigner", "bravyi-kitaev", "parity", "ternary-tree"] = option(
        "jordan-wigner", "How fermions become qubits."
    )
    mode_order: Annotated[
        Literal["given", "auto"] | Several[NonNegativeInt] | None, spelt(given=None)
    ] = option(
        None,
        "Which spin orbital stands where before the mapping; or a list, such as 0,2,1,3.",
        form="must be given, auto or a list of the modes",
    )
    taper: bool = option(False, "Remove the qubits that Z2 symmetries fix.")
    initial_state: str | None = option(
        None,
        "Each mode's occupation, before any mapping, as 0s and 1s; mode 0 last.",
        form="must be a string of 0s and 1s",
        pattern="^[01]*$",
    )
    electrons: Annotated[NonNegativeInt | tuple[NonNegativeInt, NonNegativeInt] | None, PAIR] = (
        option(
            None,
            "The reference's electrons: their number, or UP,DOWN.",
            form="must be a number of electrons, or UP,DOWN",
        )
    )
    spin: Whole | None = option(None, "Electrons up minus down; by default 0 or 1.")
    charge: Whole | None = option(None, "A geometry's charge; by default its file's, or 0.")
    basis: str | None = option(None, "A geometry's basis set; by default its file's, or sto-3g.")
    unit: Annotated[Literal["angstrom", "bohr"] | None, LOWER] = option(
        None, "The unit of a geometry; by default its file's, or angstrom."
    )
    frozen_core: Annotated[StrictBool | NonNegativeInt, spelt(true=True, false=False)] = option(
        False,
        "Freeze the core orbitals, or this many of the lowest.",
        form="must be true, false or a number of orbitals",
    )
    active_space: Annotated[tuple[NonNegativeInt, PositiveInt] | None, PAIR] = option(
        None,
        "Keep ELECTRONS,ORBITALS round the Fermi level.",
        form="must be ELECTRONS,ORBITALS, such as 2,4",
    )
    localise: bool = option(True, "Keep the orbitals of far-apart molecules to one molecule each.")
    key: str | None = option(None, "Which operator or group of an HDF5 file to read.")
    input_format: Annotated[InputFormat | None, LOWER] = option(
        None, "How to read a file or text; by default its content tells."
    )


class Evolution(OptionGroup):
    """What the circuit must do, and how well."""

    time: Real = option(1.0, "Evolution time t of exp(-iHt), in atomic units.")
    error: Real = option(1e-3, "The error to stay within.", follows=("max_two_qubit",), gt=0)
    metric: str | None = option(
        None, "How error is counted; by default on the initial state, if there is one."
    )
    observable: Annotated[tuple[str, ...] | None, TEXTS] = option(
        None,
        "For metric observable: occupations (the default), energy, or an operator; repeatable.",
        follows=("metric",),
    )
    prepare: bool = option(False, "Start the circuit by preparing the initial state.")
    controlled: bool = option(False, "Evolve only if one more qubit, the last, is 1.")
    directional: bool = option(False, "As controlled, but 0 evolves backward.")
    phase_estimation: Annotated[
        Literal["textbook", "iterative"] | None, spelt(true="textbook", false=None)
    ] = option(None, "Find the ground energy within the error, by default 1.6 mHa.")
    phase_bits: Whole | None = option(
        None, "The bits of phase estimation.", follows=("error",), ge=1, le=40
    )

    @property
    def has_control(self) -> bool:
        """Whether the evolution runs under a control."""
        return self.controlled or self.directional or self.phase_estimation is not None


class Search(OptionGroup):
    """What the planner aims at, and the choices that it is not to make itself."""

    formula: str = option("auto", "The kind of formula.")
    steps: Count | None = option(None, "Build this many steps, with no search.")
    order: Order | None = option(None, "1 for Lie-Trotter, or an even Suzuki order.")
    guarantee: Literal["auto", "measured", "estimated", "bound", "none"] = option(
        "auto", "The evidence for the error; auto measures where it can, else estimates."
    )
    objective: Literal["two-qubit", "depth", "rotations", "t"] = option(
        "two-qubit", "What the search makes small; t with Clifford+T gates."
    )
    max_two_qubit: Whole | None = option(
        None, "Find the most accurate circuit within this many two-qubit gates.", ge=0
    )
    drop: Real | None = option(
        None, "Drop the smallest terms, up to this share of the error.", ge=0
    )
    ancillas: Whole | None = option(None, "Allow this many ancillas.", ge=0)
    grouping: Literal[
        "auto",
        "none",
        "diagonal",
        "tiers",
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
    ] = option("auto", "How the Hamiltonian is partitioned.")
    ordering: Literal["auto", "given", "magnitude", "lexicographic", "interleaved", "free"] = (
        option("auto", "The order of the terms; free lets synthesis choose.")
    )
    colouring: Literal["edge", "xor", "local", "ats", "pauli"] | None = option(
        None, "How a matrix is cut into 1-sparse fragments, or else into Pauli terms."
    )
    fit_tolerance: Real | None = option(
        None, "The norm that fermionic fragments may leave over, in hartree.", gt=0
    )
    rank: Whole | None = option(
        None,
        "For grouping cdf: the fragments; by default from the error.",
        follows=("grouping",),
        ge=1,
        le=2000,
    )
    synthesis: Literal["auto", "ladder", "network", "multiplexor", "oracle"] = option(
        "auto", "How terms, or a matrix's fragments, become gates."
    )
    effort: Whole = option(1, "How hard synthesis searches, from 0 to 3.", ge=0, le=3)
    seed: Whole = option(0, "Breaks ties in the search, and sets what is drawn at random.", ge=0)


class Output(OptionGroup):
    """The gates and the device that the circuit is for."""

    gateset: str = option("cx", "The gates to deliver.")
    synthesis_error: Real | None = option(
        None,
        "For clifford+t: the part of the error that the words may add.",
        follows=("gateset", "error", "steps"),
        gt=0,
    )
    hamming_weight: bool | None = option(
        None,
        "For clifford+t with ancillas: add up equal rotations with Toffolis; on by default.",
        follows=("gateset", "ancillas"),
    )
    rotation_synthesis: Annotated[Literal["gridsynth", "mixed"] | None, spelt(gridsynth=None)] = (
        option(
            None,
            "For clifford+t: by default gridsynth; mixed draws shorter words at random.",
            follows=("gateset",),
        )
    )
    backend: str | None = option(
        None, "A device: aer, fake_torino, ibm_NAME, least-busy, or links such as 0-1,1-2."
    )
    placement: Several[NonNegativeInt] | None = option(
        None,
        "The device's qubit for each of ours; by default from its calibration.",
        form="must be numbers of qubits, such as 4,3,2",
        follows=("backend", "routing", "taper"),
    )
    routing: Literal["auto", "none", "qiskit"] | None = option(
        None,
        "none synthesises along the links, and qiskit adds swaps afterward.",
        follows=("backend", "taper"),
    )
    fractional: bool = option(False, "Ask an IBM device for its fractional gates, rzz and rx.")

    @property
    def has_device(self) -> bool:
        """Whether the circuit must keep to certain links and gates."""
        return self.backend not in (None, "aer")


class Options(Reading, Output, Search, Evolution):
    """All of them, with the methods' own as extras. With nothing left open, it is a recipe."""

    model_config = ConfigDict(extra="allow")
