"""What the planner aims at, and the choices that it is not to make itself."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from pydantic import InstanceOf

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.options import SearchOptions
from hamsim_compiler.options.fields import OptionGroup
from hamsim_compiler.planner.curve import Curve

_Group = TypeVar("_Group", bound=OptionGroup)


class Search(SearchOptions):
    """The limits that all methods share, with each method's own.

    Attributes:
        parameters: Those of the methods that were given any.
        functions: The user's ``grouping`` and ``formula``, where those are ``custom``.
        curve: What the plans for other times have found, if this is one of several.
    """

    parameters: tuple[OptionGroup, ...] = ()
    functions: Mapping[str, Callable[[Any], Any]] = {}
    curve: InstanceOf[Curve] | None = None

    def parameters_of(self, kind: type[_Group]) -> _Group:
        """A method's own, or else its defaults."""
        return next((own for own in self.parameters if type(own) is kind), kind.model_construct())

    def function(self, option: str) -> Callable[[Any], Any]:
        """The user's grouping or formula."""
        if option not in self.functions:
            raise InputError(f"{option} 'custom' stands for a function; pass that again, in Python")
        return self.functions[option]

    def grouping_named(self, name: str) -> str | Callable[[PauliSum], Indices]:
        """A grouping as ``arrange`` takes it."""
        return self.function("grouping") if name == "custom" else name
