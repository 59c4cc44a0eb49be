"""``errors``: the Trotter error of each partitioning."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

from hamsim_compiler.driver.prepare import PathLike, prepare_job
from hamsim_compiler.exceptions import InputError, suggestion
from hamsim_compiler.experiments.errors.table import compared
from hamsim_compiler.options import FIGURES, TRIALS, SearchOptions
from hamsim_compiler.options.fields import standard_word, words_of
from hamsim_compiler.options.keywords import SharedKeywords
from hamsim_compiler.report.comparison import Comparison


def errors(
    source: Any,
    *,
    grouping: str | Sequence[str] | None = None,
    figure: str | Sequence[str] | None = None,
    trial: str = "auto",
    config: PathLike | None = None,
    **options: Unpack[SharedKeywords],
) -> Comparison:
    """Compare ways to cut a Hamiltonian into fragments, by their second-order Trotter error.

    Args:
        source: The Hamiltonian, as for ``compile``.
        grouping: One or more partitionings, such as ``fc-si`` or ``lr``; by default the commuting
            groups and the factorisations except ``cdf``.
        figure: Which to work out of ``alpha``, ``alpha_e``, ``epsilon``, ``epsilon_2``,
            ``epsilon_app`` and ``bounds``; by default all that do not cost too much.
        trial: The state that stands in for the ground state in ``epsilon_app``: ``cisd``,
            ``hartree-fock``, or ``auto``, which takes CISD if that is small enough.
        config: A TOML file of options or a JSON report.
        **options: As for ``compile``. ``time`` and ``error`` serve the bounds that count steps.

    Returns:
        A row of figures for each partitioning, and the kind of each figure.

    Raises:
        InputError: An input cannot be used, or a partitioning that was named does not apply.

    Examples:
        >>> import hamsim_compiler as hc
        >>> hc.errors("h2", grouping="fc-si", figure="alpha").rows[0].fragments
        2
    """
    groupings = words_of(SearchOptions.model_fields["grouping"].annotation)
    named = _words("grouping", grouping, groupings)
    figures = _words("figure", figure, FIGURES) or list(FIGURES)
    (trial,) = _words("trial", [trial], TRIALS)
    job = prepare_job(source, config, options, is_rebuilding=False, static_for="errors")
    found = compared(job, named, figures, trial)
    return replace(found, notes=[*job.inputs.warnings, *found.notes])


def _words(option: str, given: Any, known: Sequence[str]) -> list[str]:
    """One or more of the known words, each once. A text may list several, with commas."""
    items = [] if given is None else given if isinstance(given, list | tuple) else [given]
    words = [standard_word(word.strip(), known) for item in items for word in str(item).split(",")]
    for word in words:
        if word not in known:
            raise InputError(f"unknown {option} {word!r}; {suggestion(word, known)}")
    return list(dict.fromkeys(words))
