"""What the results of all commands have in common. Each is plain data that can show itself."""

import dataclasses
import json
from dataclasses import dataclass
from html import escape
from typing import Any, ClassVar, TypeVar

from hamsim_compiler.inputs import Inputs
from hamsim_compiler.report.text import Rows, aligned, facts_table

_MEANINGS = {
    "state": "in the final state",
    "operator": "in operator norm",
    "energy": "in the energy",
    "observable": "in the observables",
    "synthesis": "from the formula's rotations",
}


@dataclass(frozen=True)
class Record:
    """It has ``_rows`` of facts, or else a text of its own."""

    _HEADER: ClassVar[dict[str, Any]] = {"format": 1}

    def to_dict(self) -> dict[str, Any]:
        """The fields as nested dictionaries and lists, with the ``format`` of the report."""
        return self._HEADER | dataclasses.asdict(self)

    def to_json(self) -> str:
        """The fields as JSON text, as the command prints them with ``--json``."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False) + "\n"

    def __str__(self) -> str:
        return aligned(self._rows()).rstrip()

    def _repr_html_(self) -> str:
        return facts_table(rows) if (rows := self._rows()) else f"<pre>{escape(str(self))}</pre>"

    def _rows(self) -> Rows:
        return ()


_Result = TypeVar("_Result", bound=Record)


def with_inputs(record: _Result, inputs: Inputs) -> _Result:
    """The result, which now knows the files that it must not be saved over."""
    vars(record)["_inputs"] = inputs  # It is no field, so it stays out of the JSON.
    return record


def inputs_of(record: Record) -> Inputs:
    """What was read to make a result."""
    return vars(record).get("_inputs") or Inputs()


@dataclass(frozen=True)
class ErrorFigure:
    """``kind`` is ``measured``, ``estimated`` or ``bound``; None, as is the value, if not asked."""

    metric: str
    value: float | None
    kind: str | None
    target: float


def describe_error(error: ErrorFigure) -> str:
    """The figure with its kind, metric and target."""
    if error.value is None:
        return "not evaluated"
    where = _MEANINGS.get(error.metric, f"in the {error.metric} metric")
    return f"{error.value:.2e} {where} ({error.kind}; target {error.target:g})"
