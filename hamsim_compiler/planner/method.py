"""What brings candidates to the planner."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

from hamsim_compiler.options.fields import OptionGroup
from hamsim_compiler.planner.candidate import Candidate, Cost, Scheduled
from hamsim_compiler.planner.plan import Planner
from hamsim_compiler.planner.search import Search
from hamsim_compiler.planner.selection import Selection
from hamsim_compiler.planner.synthesis_cache import SynthesisCache
from hamsim_compiler.report.wording import trotter_steps


class Method:
    """A way to simulate. The option ``formula`` asks for it by one of its ``names``.

    Its own options are the fields of ``Parameters``. Its ``form`` is the type of
    its candidates. Methods of one form share one evaluator, and the
    cheapest of the forms' winners is delivered.
    """

    names: ClassVar[tuple[str, ...]]
    Parameters: ClassVar[type[OptionGroup]] = OptionGroup
    form: type[Candidate] = Scheduled
    # Whether it can spend a share of the error on leaving out the smallest terms.
    can_drop: ClassVar[bool] = False
    # Whether synthesis finds other gates for another objective.
    follows_objective: ClassVar[bool] = True
    # Whether it needs no search, so that it is weighed even after a decisive winner.
    is_quick: ClassVar[bool] = False
    # It has False if it takes a static Hamiltonian, and True if one that changes with time.
    takes_drive: ClassVar[tuple[bool, ...]] = (False,)

    def __init__(self, cache: SynthesisCache, planner: Planner) -> None:
        """Take part in one call of ``plan``.

        Args:
            cache: That call's arguments, and the syntheses that all its methods share.
            planner: For a method that plans a smaller system.
        """
        self.cache, self.planner, self.search = cache, planner, cache.search
        self.evolution, self.accuracy, self.machine = cache.task
        self.system = cache.system
        self.parameters: Any = self.search.parameters_of(self.Parameters)
        self.is_named = self.search.formula in self.names

    def check(self) -> None:
        """Refuse options that it cannot honour. Every method is asked, named or not."""

    def applies(self) -> bool:
        """Whether it takes part. It may do so for formula ``auto`` too."""
        return self.is_named

    def suffices(self) -> bool:
        """Whether no method after it in the table need take part."""
        return False

    def candidates(self) -> Iterable[Candidate]:
        """Those that the options leave open. With given steps, the cheapest is built."""
        raise NotImplementedError

    def enter(self, selection: Selection) -> None:
        """Bring every candidate that may win. The best so far can spare it some."""
        for candidate in self.candidates():
            selection.enter(candidate)

    def is_decisive(self, cost: Cost) -> bool:
        """Whether its form's winner, at this cost, spares the search of the forms after it."""
        return False

    def may_lead(self) -> bool:
        """Whether the next form need look only at what is cheaper than its form's winner."""
        return True

    def settled(self) -> tuple[Candidate, int] | None:
        """A candidate and its steps, if it works those out without the planner."""
        return None

    def obstacle(self, selection: Selection) -> str | None:
        """Why nothing passed, if it knows better than the planner."""
        return None

    @classmethod
    def describe(cls, recipe: Mapping[str, Any]) -> str:
        """The formula in a report's words."""
        lists = {name: recipe.get(name) for name in cls.Parameters.model_fields}
        details = "; ".join(
            f"{name} {','.join(map(str, own))}"
            for name, own in lists.items()
            if isinstance(own, list) and own
        )
        name = f"{recipe['formula']} ({details})" if details else recipe["formula"]
        return f"{name}, {trotter_steps(recipe['steps'], recipe['order'])}"

    @classmethod
    def has_ancillas(cls, parameters: Any) -> bool:
        """Whether its circuit has ancillas, even if none were allowed by number."""
        return False

    @classmethod
    def post_selection(cls, parameters: Any, search: Search) -> float | None:
        """For ``verify``: the factor that a circuit's block is scaled down by, if it is a block."""
        return None
