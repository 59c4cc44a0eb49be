"""From keywords and recipes to checked options, with the plug-ins' own among them."""

from collections.abc import Mapping
from typing import Any

from hamsim_compiler.exceptions import InputError, located, suggestion
from hamsim_compiler.frontend.recipes import Recipe
from hamsim_compiler.frontend.states import state_texts
from hamsim_compiler.methods import METHODS
from hamsim_compiler.metrics import METRICS
from hamsim_compiler.options import FERMIONIC_GROUPINGS, Options, Reading
from hamsim_compiler.options.fields import OptionGroup, standard_word, words_of
from hamsim_compiler.options.other_names import advice_for
from hamsim_compiler.planner.method import Method
from hamsim_compiler.targets import TARGETS

# Shared options whose values a search suits to its steps.
_SEARCHED = ("rank", "tail_cutoff", "slow_tails")


def options_of(
    recipe: Recipe,
    keywords: Mapping[str, Any],
    defaults: Mapping[str, Any] | None = None,
    *,
    is_rebuilding: bool = True,
) -> Options:
    """The options of a command, checked alone and together.

    Args:
        recipe: What the command's ``config`` holds.
        keywords: They override the recipe, and void the choices that followed from what they
            override.
        defaults: The command's own, which the recipe overrides.
        is_rebuilding: Whether the command builds the recipe's circuit. If not, it takes from a
            circuit's recipe only how to read the input.
    """
    stored, keywords = dict(recipe.options), dict(keywords)
    if (state := keywords.get("initial_state")) is not None:
        keywords["initial_state"] = state_texts(state)
    with located(repr(recipe.name)):
        if (state := stored.get("initial_state")) is not None:
            stored["initial_state"] = state_texts(state, recipe.folder)
        parsed(stored)
    if is_rebuilding and recipe.arguments.get("method") == "qubitization":
        raise InputError(
            "an estimate by qubitization has no step to compile; estimate -o writes its circuit"
        )
    if not is_rebuilding and recipe.kind in ("circuit", "report"):
        # Nobody asked for these to be off, and an estimate tapers unless it is told not to.
        unasked = {name for name in ("taper", "frozen_core") if stored.get(name) is False}
        stored = {k: v for k, v in stored.items() if k in Reading.model_fields.keys() - unasked}
    stored = {**(defaults or {}), **stored}
    if isinstance(state := stored.get("initial_state"), list):  # As a circuit's recipe has them.
        stored["initial_state"] = tuple(state)
    return parsed(merged(stored, keywords))


def owners() -> dict[str, type[OptionGroup]]:
    """Every option, with a group that declares it."""
    groups: list[type[OptionGroup]] = [Options, *(method.Parameters for method in METHODS)]
    return {name: group for group in groups for name in group.model_fields}


def plugged_words() -> dict[str, tuple[str, ...]]:
    """The values of the options that choose from a table."""
    return {
        "formula": ("auto", *dict.fromkeys(name for method in METHODS for name in method.names)),
        "metric": tuple(metric.name for metric in METRICS),
        "gateset": tuple(dict.fromkeys(target.gateset for target in TARGETS)),
    }


def method_named(formula: str, is_driven: bool = False) -> type[Method]:
    """The method behind a formula's name; for ``auto``, one with no options of its own."""
    able = sorted(METHODS, key=lambda method: is_driven not in method.takes_drive)
    return next((method for method in able if formula in method.names), Method)


def formulas_taking(name: str) -> list[str] | None:
    """The formulas that an option is limited to, if it is. Their search suits it to their steps."""
    takers = [
        m for m in METHODS if name in m.Parameters.model_fields or (name == "drop" and m.can_drop)
    ]
    found = list(dict.fromkeys(formula for method in takers for formula in method.names))
    return ["auto"] * (name == "drop") + found if takers else None


def _standard(values: Mapping[str, Any]) -> dict[str, Any]:
    """With each word as a recipe spells it: ``jordan-wigner`` for ``jw`` or ``Jordan_Wigner``."""
    groups, plugged, found = owners(), plugged_words(), dict(values)
    for name in values.keys() & groups.keys():
        words = plugged.get(name) or words_of(groups[name].model_fields[name].annotation)
        found[name] = standard_word(values[name], words)
    return found


def checked(values: Mapping[str, Any]) -> Options:
    """Each value by itself. None means the default, and ``auto`` hands steps back to the search."""
    groups, given = owners(), {}
    for name, value in _standard(values).items():
        if name not in groups:
            hint = advice_for(name, groups) or suggestion(name, groups)
            raise InputError(f"unknown option {name!r}; {hint}")
        if value is None or (name in ("steps", "order") and str(value) == "auto"):
            continue
        if (words := plugged_words().get(name)) and str(value) not in words:
            hint = suggestion(str(value), set(words) - {"custom"})
            raise InputError(f"unknown {name} {value!r}; {hint}")
        given[name] = getattr(groups[name].parse({name: value}), name)
    return Options.parse(given)


def parsed(values: Mapping[str, Any]) -> Options:
    """The same, and whether they go together, as far as that is not for a plug-in to say."""
    options = checked(values)
    formula = options.formula
    for name, value in options:
        if value is not None and (own := formulas_taking(name)) and formula not in own:
            raise InputError(f"{name} applies to formula {' or '.join(own)}, not {formula!r}")
    if options.drop and options.grouping in FERMIONIC_GROUPINGS:
        raise InputError(f"grouping {options.grouping!r} takes fit_tolerance in place of drop")
    if options.phase_bits and not options.phase_estimation:
        raise InputError("phase_bits applies to phase_estimation")
    has_control = options.controlled or options.directional or options.phase_estimation
    if options.max_two_qubit is not None and (has_control or options.routing == "qiskit"):
        raise InputError("max_two_qubit cannot count the gates that a control or the router adds")
    return options


def merged(stored: Mapping[str, Any], keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords, over those stored choices that did not go with one that they override."""
    groups, stored, keywords = owners(), _standard(stored), _standard(keywords)

    def is_overridden(option: str) -> bool:
        return keywords.get(option) not in (None, stored.get(option))

    def is_outdated(name: str) -> bool:
        if name in groups and any(map(is_overridden, groups[name].declared(name, "follows"))):
            return True
        is_searched_again = "steps" in stored and keywords.get("steps") == "auto"
        if (formulas := formulas_taking(name)) is None:
            is_of_fit = name == "slow_tails" and is_overridden("formula")
            return is_of_fit or (name in _SEARCHED and is_searched_again)
        keeps_drop = name == "drop" and keywords.get("formula") in formulas
        return is_searched_again or (is_overridden("formula") and not keeps_drop)

    kept = {name: value for name, value in stored.items() if not is_outdated(name)}
    return kept | {
        name: kept.get(name) if value is None else value for name, value in keywords.items()
    }
