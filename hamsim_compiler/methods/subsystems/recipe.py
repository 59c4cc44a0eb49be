"""The subsystems in a recipe: one line of JSON, which fits a flag and a TOML file alike."""

import json
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    TypeAdapter,
    ValidationError,
)

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.options import Options, SearchOptions

_OF_THE_WHOLE = set(Options.model_fields) - set(SearchOptions.model_fields)


class Stored(BaseModel):
    """The ``orbitals`` of some copies, their model's ``floor``, and their circuit's options."""

    model_config = ConfigDict(extra="allow", defer_build=True)

    orbitals: Annotated[list[Annotated[list[int], Field(min_length=1)]], Field(min_length=1)]
    floor: NonNegativeFloat = 0.0
    steps: PositiveInt
    error: PositiveFloat = 1e-3

    def choices(self, factor: int) -> dict[str, Any]:
        """Those that rebuild the circuit, with this many times the steps."""
        return (self.model_extra or {}) | {"steps": factor * self.steps}


def written(entries: Iterable[dict[str, Any]]) -> str:
    """The option's value."""
    kept = [{k: v for k, v in entry.items() if v is not None} for entry in entries]
    return json.dumps(kept, separators=(",", ":"))


def read(text: str, orbitals: int) -> list[Stored]:
    """The entries for a system of this many orbitals."""
    try:
        entries = TypeAdapter(list[Stored]).validate_json(text)
    except ValidationError:
        raise InputError(
            "subsystems must be as a report has it: a JSON list of objects with orbitals and steps"
        ) from None
    listed = [p for entry in entries for own in entry.orbitals for p in own]
    if sorted(listed) != list(range(orbitals)):
        raise InputError(
            f"subsystems must list each of this system's {orbitals} orbitals once; "
            "set steps to auto to plan for it"
        )
    for name in (k for entry in entries for k in entry.model_extra or () if k in _OF_THE_WHOLE):
        raise InputError(f"{name} applies to the whole system, and not to one of its subsystems")
    return entries
