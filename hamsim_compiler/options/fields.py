"""How an option is declared and checked. Flags and recipes give values as text."""

from __future__ import annotations

import contextlib
import json
import numbers
import re
import typing
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from hamsim_compiler.exceptions import InputError, suggestion

MOST_STEPS = 10**15
# One step of order 30 is over 10^10 sweeps.
_HIGHEST_ORDER = 30
# The values that the field also writes in short.
_SHORT = {
    "jw": "jordan-wigner",
    "bk": "bravyi-kitaev",
    "jkmn": "ternary-tree",
    "ternary": "ternary-tree",
    "hf": "hartree-fock",
    "cnot": "cx",
    "ang": "angstrom",
    "ångström": "angstrom",
    "au": "bohr",
}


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

    def changed(self, **changes: Any) -> Self:
        """The same with other values, which are not checked."""
        return self.model_copy(update=changes)

    @classmethod
    def declared(cls, name: str, key: str) -> Any:
        """The ``form`` of an option, or what it ``follows``."""
        return typing.cast(dict[str, Any], cls.model_fields[name].json_schema_extra)[key]


def words_of(annotation: Any) -> tuple[str, ...]:
    """The values of an option that takes one of a few words. ``custom`` marks a function."""
    if typing.get_origin(annotation) is Literal:
        return tuple(word for word in typing.get_args(annotation) if word != "custom")
    return tuple(word for each in typing.get_args(annotation) for word in words_of(each))


def standard_word(value: Any, words: Iterable[str]) -> Any:
    """The word that a value spells in short, or in another case or punctuation; else the value."""

    def letters(text: str) -> str:
        return re.sub(r"[\W_]", "", text.lower())

    if not isinstance(value, str):
        return value
    wanted = letters(_SHORT.get(letters(value), value))
    return next((word for word in words if letters(word) == wanted), value)


def whole_number(value: Any) -> Any:
    """The integer that a text such as ``1e4`` or ``2.5E+3`` spells exactly; else the value."""
    if isinstance(value, str) and re.fullmatch(r"(?i)[0-9.]{1,20}e\+?[0-9]{1,2}", value):
        with contextlib.suppress(ValueError):
            if (number := Fraction(value)).denominator == 1:
                return int(number)
    return value


def _number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, numbers.Real | str):
        raise ValueError("must be a real number")
    return whole_number(value)


def _list(value: Any) -> Any:
    if isinstance(value, str):
        return value.strip("()[]").split(",")
    return [value] if isinstance(value, numbers.Integral) else value


def _as_text(value: Any) -> Any:
    """Numbers, and lists or arrays of them, as JSON."""
    with contextlib.suppress(TypeError, AttributeError, ValueError):
        if not isinstance(value, str | bool | None):
            return json.dumps(value, default=lambda array: array.tolist())
    return value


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
FUNCTION = BeforeValidator(_as_text)
LOWER = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)
PAIR = BeforeValidator(
    lambda value: _list(value) if isinstance(value, str) and "," in value else value
)
