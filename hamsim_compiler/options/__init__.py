"""The options. One name serves as Python keyword, command-line flag and recipe key."""

from __future__ import annotations

import numbers
import re
import typing
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeInt,
    PositiveInt,
    StrictBool,
    ValidationError,
    field_validator,
)

from hamsim_compiler.exceptions import InputError, suggestion
from hamsim_compiler.options.conflicts import MOST_BRANCHES, check_together
from hamsim_compiler.options.input_formats import InputFormat

RECIPE_FORMAT = 1

# One step of order 30 is over 10^10 sweeps.
_HIGHEST_ORDER = 30
MOST_STEPS = 10**15
CHEMICAL_ACCURACY = 1.6e-3

STAGES = ("frontend", "mapping", "grouping", "formula", "synthesis")
# The options that say which Hamiltonian is meant, and on what qubits.
READING = (
    "mapping",
    "taper",
    "initial_state",
    "electrons",
    "spin",
    "charge",
    "basis",
    "unit",
    "frozen_core",
    "active_space",
    "key",
    "input_format",
)
# What ``errors`` can work out, and the states that stand in for the ground state there.
FIGURES = ("alpha", "alpha_e", "epsilon", "epsilon_2", "epsilon_app", "bounds")
TRIALS = ("auto", "cisd", "hartree-fock")

# Plainer than what pydantic says of unions and tuples.
_FORMS = {
    "electrons": "must be a number of electrons, or UP,DOWN",
    "frozen_core": "must be true, false or a number of orbitals",
    "active_space": "must be ELECTRONS,ORBITALS, such as 2,4",
    "groups": "must be numbers of terms, such as 40,200",
    "orders": "must be orders that are 1 or even, such as 4,2",
    "rates": "must be numbers from 1, such as 4,1",
    "ends": "must be numbers from 0 to 4, such as 3,0",
    "assignment": "must be a string of digits",
    "multiples": "must be numbers from 1, such as 1,2,4",
    "placement": "must be numbers of qubits, such as 4,3,2",
    "periods": "must be four numbers from 1, such as 1,16,32,64",
}

_Order = Annotated[int, Field(ge=1, le=_HIGHEST_ORDER)]
_Count = Annotated[int, Field(ge=1, le=MOST_STEPS)]
_Ends = Annotated[int, Field(ge=0, le=4)]


class Options(BaseModel):
    """What to compile and how. With nothing left at ``auto`` or None, it is a recipe."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    time: float = Field(1.0, description="Evolution time t of exp(-iHt), in atomic units.")
    error: float = Field(1e-3, gt=0, description="The error to stay within.")
    metric: Literal["state", "operator", "energy"] | None = Field(
        None, description="How error is counted; by default on the initial state, if there is one."
    )
    guarantee: Literal["auto", "measured", "estimated", "bound", "none"] = Field(
        "auto",
        description="The evidence for the error; auto measures where it can, else estimates.",
    )
    steps: int | None = Field(
        None, ge=1, le=MOST_STEPS, description="Build this many steps, with no search."
    )
    order: int | None = Field(
        None, ge=1, le=_HIGHEST_ORDER, description="1 for Lie-Trotter, or an even Suzuki order."
    )
    formula: Literal[
        "auto",
        "suzuki",
        "blanes-moan",
        "multirate",
        "split",
        "coalesce",
        "qdrift",
        "multiproduct",
        "custom",
    ] = Field("auto", description="The kind of formula.")
    objective: Literal["two-qubit", "depth", "rotations", "t"] = Field(
        "two-qubit", description="What the search makes small; t with Clifford+T gates."
    )
    max_two_qubit: int | None = Field(
        None, ge=0, description="Find the most accurate circuit within this many two-qubit gates."
    )
    drop: float | None = Field(
        None, ge=0, description="Drop the smallest terms, up to this share of the error."
    )
    groups: tuple[PositiveInt, ...] | None = Field(
        None, description="For split and qdrift: the terms in each group but the last, as N,N."
    )
    orders: tuple[_Order, ...] | None = Field(None, description="Each group's own order.")
    rates: tuple[_Count, ...] | None = Field(None, description="Each group's steps within a step.")
    ends: tuple[_Ends, ...] | None = Field(
        None, description="For multirate: how far each group's ends are corrected, from 0 to 4."
    )
    assignment: str | None = Field(
        None, pattern="^[0-9]*$", description="For multirate: each excitation's group; 0 drops it."
    )
    periods: tuple[PositiveInt, ...] | None = Field(
        None, description="For coalesce: the periods of the four classes, such as 1,16,32,64."
    )
    multiples: tuple[_Count, ...] | None = Field(
        None, description="For multiproduct: each branch's steps, such as 1,2,4."
    )
    spacing: Literal["small-norm", "richardson", "childs-wiebe"] | None = Field(
        None, description="For multiproduct: the rule for the multiples."
    )
    branches: int | None = Field(
        None, ge=2, le=MOST_BRANCHES, description="For multiproduct: how many multiples."
    )
    combination: Literal["post-select", "retry", "amplify", "classical"] | None = Field(
        None, description="For multiproduct: how the sum is carried out."
    )
    attempts: int | None = Field(
        None, ge=1, le=1000, description="For retry: the most attempts at each step; by default 3."
    )
    ancillas: int | None = Field(None, ge=0, description="Allow this many ancillas.")
    controlled: bool = Field(False, description="Evolve only if one more qubit, the last, is 1.")
    directional: bool = Field(False, description="As controlled, but 0 evolves backward.")
    phase_estimation: Literal["textbook", "iterative"] | None = Field(
        None, description="Find the ground energy within the error, by default 1.6 mHa."
    )
    phase_bits: int | None = Field(None, ge=1, le=40, description="The bits of phase estimation.")
    mapping: Literal["jordan-wigner", "bravyi-kitaev", "parity", "ternary-tree"] = Field(
        "jordan-wigner", description="How fermions become qubits."
    )
    taper: bool = Field(False, description="Remove the qubits that Z2 symmetries fix.")
    grouping: Literal[
        "auto",
        "none",
        "diagonal",
        "tiers",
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
        "custom",
    ] = Field("auto", description="How the Hamiltonian is partitioned.")
    ordering: Literal["auto", "given", "magnitude", "lexicographic", "interleaved", "free"] = Field(
        "auto", description="The order of the terms; free lets synthesis choose."
    )
    colouring: Literal["edge", "xor", "local", "ats", "pauli"] | None = Field(
        None, description="How a matrix is cut into 1-sparse fragments, or else into Pauli terms."
    )
    fit_tolerance: float | None = Field(
        None, gt=0, description="The norm that fermionic fragments may leave over, in hartree."
    )
    synthesis: Literal["auto", "ladder", "network", "multiplexor", "oracle"] = Field(
        "auto", description="How terms, or a matrix's fragments, become gates."
    )
    gateset: Literal["cx", "clifford+t"] = Field("cx", description="The gates to deliver.")
    synthesis_error: float | None = Field(
        None, gt=0, description="For clifford+t: the part of the error that the words may add."
    )
    backend: str | None = Field(
        None,
        description="A device: aer, fake_torino, ibm_NAME, least-busy, or links such as 0-1,1-2.",
    )
    placement: tuple[NonNegativeInt, ...] | None = Field(
        None, description="The device's qubit for each of ours; by default from its calibration."
    )
    routing: Literal["auto", "none", "qiskit"] | None = Field(
        None, description="none synthesises along the links, and qiskit adds swaps afterward."
    )
    effort: int = Field(1, ge=0, le=3, description="How hard synthesis searches, from 0 to 3.")
    seed: int = Field(0, ge=0, description="Breaks ties in the search.")
    initial_state: str | None = Field(
        None, description="Each mode's occupation, before any mapping, as 0s and 1s; mode 0 last."
    )
    prepare: bool = Field(False, description="Start the circuit by preparing the initial state.")
    electrons: NonNegativeInt | tuple[NonNegativeInt, NonNegativeInt] | None = Field(
        None, description="The reference's electrons: their number, or UP,DOWN."
    )
    spin: int | None = Field(None, description="Electrons up minus down; by default 0 or 1.")
    charge: int | None = Field(None, description="A geometry's charge; by default 0.")
    basis: str | None = Field(None, description="A geometry's basis set; by default sto-3g.")
    unit: Literal["angstrom", "bohr"] | None = Field(
        None, description="The unit of a geometry; by default angstrom."
    )
    frozen_core: StrictBool | NonNegativeInt = Field(
        False, description="Freeze the core orbitals, or this many of the lowest."
    )
    active_space: tuple[NonNegativeInt, PositiveInt] | None = Field(
        None, description="Keep ELECTRONS,ORBITALS round the Fermi level."
    )
    key: str | None = Field(None, description="Which operator of a HamLib file to read.")
    input_format: InputFormat | None = Field(
        None, description="How to read a file or text; by default its content tells."
    )

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Options:
        """Check the values, refusing the first bad one in one line. None means the default."""
        check_together(options := cls._validated(values))
        return options

    @classmethod
    def check_each(cls, pairs: Iterable[tuple[str, Any]]) -> None:
        """Check values one by one, but not whether they go together."""
        for name, value in pairs:
            cls._validated({name: value})

    @classmethod
    def _validated(cls, values: Mapping[str, Any]) -> Options:
        for name in values:
            if name not in cls.model_fields:
                raise InputError(f"unknown option {name!r}; {suggestion(name, cls.model_fields)}")
        try:
            given = {name: value for name, value in values.items() if not _is_unset(name, value)}
            return cls(**given)
        except ValidationError as failure:
            problem = failure.errors()[0]
            name = str(problem["loc"][0])
            value = values[name]
            if problem["type"] == "literal_error":
                hint = suggestion(str(value), cls.choices(name))
                raise InputError(f"unknown {name} {value!r}; {hint}") from None
            reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
            reason = reason.partition(", ")[0]
            reason = _FORMS.get(name, reason)
            raise InputError(f"{name} {reason}, not {value!r}") from None

    @classmethod
    def choices(cls, name: str) -> tuple[str, ...]:
        """The values of an option that takes one of a few words. ``custom`` marks a function."""
        annotation = cls.model_fields[name].annotation
        for candidate in (annotation, *typing.get_args(annotation)):
            if typing.get_origin(candidate) is Literal:
                return tuple(word for word in typing.get_args(candidate) if word != "custom")
        return ()

    @property
    def has_device(self) -> bool:
        """Whether the circuit must keep to certain links and gates."""
        return self.backend not in (None, "aer")

    @property
    def has_control(self) -> bool:
        """Whether the evolution runs under a control."""
        return self.controlled or self.directional or self.phase_estimation is not None

    @property
    def may_have_ancillas(self) -> bool:
        """Whether the circuit may be wider than the system."""
        is_sum = self.formula == "multiproduct" and self.combination != "classical"
        return self.has_control or is_sum or bool(self.ancillas) or self.synthesis == "oracle"

    @property
    def needs_paulis(self) -> bool:
        """Whether something is asked for that 1-sparse fragments do not have."""
        return bool(
            self.formula not in ("auto", "suzuki", "blanes-moan")
            or (self.grouping, self.ordering) != ("auto", "auto")
            or self.synthesis in ("ladder", "network")
            or self.metric == "energy"
            or self.phase_estimation
            or self.taper
            or self.drop
            or self.routing == "none"
        )

    @field_validator(
        "max_two_qubit",
        "ancillas",
        "attempts",
        "branches",
        "phase_bits",
        "synthesis_error",
        "drop",
        "time",
        "error",
        "fit_tolerance",
        "steps",
        "order",
        "effort",
        "seed",
        "spin",
        "charge",
        mode="before",
    )
    @classmethod
    def _is_real(cls, value: Any) -> Any:
        if isinstance(value, bool) or not isinstance(value, numbers.Real | str):
            raise ValueError("must be a real number")
        if isinstance(value, str) and re.fullmatch(r"[0-9]e[0-9]{1,2}", value):
            return int(value[0]) * 10 ** int(value[2:])
        return value

    @field_validator("electrons", "active_space", mode="before")
    @classmethod
    def _split_pair(cls, value: Any) -> Any:
        return value.strip("()[]").split(",") if isinstance(value, str) and "," in value else value

    @field_validator(
        "groups", "orders", "rates", "ends", "periods", "placement", "multiples", mode="before"
    )
    @classmethod
    def _split_list(cls, value: Any) -> Any:
        if isinstance(value, str):
            return value.strip("()[]").split(",")
        return [value] if isinstance(value, numbers.Integral) else value

    @field_validator("orders")
    @classmethod
    def _are_one_or_even(cls, orders: tuple[int, ...] | None) -> tuple[int, ...] | None:
        for order in orders or ():
            cls._is_one_or_even(order)
        return orders

    @field_validator("frozen_core", mode="before")
    @classmethod
    def _read_flag(cls, value: Any) -> Any:
        return (
            {"true": True, "false": False}.get(value.lower(), value)
            if isinstance(value, str)
            else value
        )

    @field_validator("phase_estimation", mode="before")
    @classmethod
    def _read_method(cls, value: Any) -> Any:
        return {"true": "textbook", "false": None}.get(str(value).lower(), value)

    @field_validator("unit", "input_format", mode="before")
    @classmethod
    def _ignore_case(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value

    @field_validator("order")
    @classmethod
    def _is_one_or_even(cls, order: int | None) -> int | None:
        if order is not None and order > 1 and order % 2:
            raise ValueError("must be 1 or even")
        return order

    @field_validator("initial_state")
    @classmethod
    def _is_bits(cls, bits: str | None) -> str | None:
        if bits is not None and set(bits) - set("01"):
            raise ValueError("must be a string of 0s and 1s")
        return bits


def _is_unset(name: str, value: Any) -> bool:
    """``auto`` hands a recipe's steps or order back to the search."""
    return value is None or (
        name in ("steps", "order") and isinstance(value, str) and value == "auto"
    )
