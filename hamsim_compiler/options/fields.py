"""How an option is declared and checked. Flags and recipes give values as text."""

from __future__ import annotations

import numbers
import re
import typing
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from hamsim_compiler.exceptions import InputError, suggestion

MOST_STEPS = 10**15
# One step of order 30 is over 10^10 sweeps.
_HIGHEST_ORDER = 30


def option(
    default: Any, text: str, *, form: str = "", follows: tuple[str, ...] = (), **limits: Any
) -> Any:
    """``form`` says what a refused value must be, where pydantic's own words would be obscure.

    A stored value is forgotten if a keyword overrides one of the options that it ``follows``.
    """
    extra: dict[str, Any] = {"form": form, "follows": follows}
    return Field(default, description=text, json_schema_extra=extra, **limits)


class OptionGroup(BaseModel):
    """Some options, as typed and frozen data."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def of(cls, options: OptionGroup) -> Self:
        """This group's own among more options, which are checked already."""
        return cls.model_construct(**{k: v for k, v in options if k in cls.model_fields})

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """Check the values, and refuse the first bad one in one line."""
        try:
            return cls(**values)
        except ValidationError as failure:
            problem = failure.errors()[0]
            name = str(problem["loc"][0])
        if problem["type"] == "literal_error":
            hint = suggestion(str(values[name]), words_of(cls.model_fields[name].annotation))
            raise InputError(f"unknown {name} {values[name]!r}; {hint}")
        reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
        reason = cls.declared(name, "form") or reason.partition(", ")[0]
        raise InputError(f"{name} {reason}, not {values[name]!r}")

    @classmethod
    def declared(cls, name: str, key: str) -> Any:
        """The ``form`` of an option, or what it ``follows``."""
        return typing.cast(dict[str, Any], cls.model_fields[name].json_schema_extra)[key]


def words_of(annotation: Any) -> tuple[str, ...]:
    """The values of an option that takes one of a few words. ``custom`` marks a function."""
    if typing.get_origin(annotation) is Literal:
        return tuple(word for word in typing.get_args(annotation) if word != "custom")
    return tuple(word for each in typing.get_args(annotation) for word in words_of(each))


def _number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, numbers.Real | str):
        raise ValueError("must be a real number")
    if isinstance(value, str) and re.fullmatch(r"[0-9]e[0-9]{1,2}", value):
        return int(value[0]) * 10 ** int(value[2:])
    return value


def _list(value: Any) -> Any:
    if isinstance(value, str):
        return value.strip("()[]").split(",")
    return [value] if isinstance(value, numbers.Integral) else value


def _one_or_even(order: int) -> int:
    if order > 1 and order % 2:
        raise ValueError("must be 1 or even")
    return order


def spelt(**meanings: Any) -> BeforeValidator:
    """Lets these words, in any case, stand for these values."""
    return BeforeValidator(lambda value: meanings.get(str(value).lower(), value))


_Item = TypeVar("_Item")
Real = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
Count = Annotated[Whole, Field(ge=1, le=MOST_STEPS)]
Order = Annotated[Whole, Field(ge=1, le=_HIGHEST_ORDER), AfterValidator(_one_or_even)]
Several = Annotated[tuple[_Item, ...], BeforeValidator(_list)]
TEXTS = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
LOWER = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)
PAIR = BeforeValidator(
    lambda value: _list(value) if isinstance(value, str) and "," in value else value
)
