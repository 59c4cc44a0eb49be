"""A command whose errors, warnings and notes name its own flags."""

from __future__ import annotations

from contextvars import ContextVar
from pathlib import Path
from typing import Any

import typer

from hamsim_compiler.cli.help import GroupedCommand
from hamsim_compiler.cli.wording import flag_of, with_flag_names
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.inputs import Inputs, recording
from hamsim_compiler.options.other_names import advice_for

_KEYWORDS: ContextVar[tuple[str, ...]] = ContextVar("keywords_with_flags", default=())


def flagged(message: str) -> str:
    """With the flags of the command that is running in place of their keywords."""
    return with_flag_names(message, _KEYWORDS.get())


class Command(GroupedCommand):
    """It also keeps the record of its files, so that its outputs are known before it reads any."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except typer.TyperException as failure:
            flag = getattr(failure, "option_name", "")
            if advice := advice_for(flag.lstrip("-"), self._keywords):
                advice = with_flag_names(advice, self._keywords)
                raise InputError(f"no such option: {flag}; {advice}") from None
            raise

    def invoke(self, ctx: Any) -> Any:
        token = _KEYWORDS.set(self._keywords)
        try:
            with recording(Inputs()):
                return super().invoke(ctx)
        except InputError as failure:
            # What is wrong in a recipe is wrong with its keys.
            config = ctx.params.get("config")
            if config and str(failure).startswith(f"{Path(config).name!r}: "):
                raise
            raise InputError(flagged(str(failure))) from None
        finally:
            _KEYWORDS.reset(token)

    @property
    def _keywords(self) -> tuple[str, ...]:
        return tuple(p.name for p in self.params if p.name and flag_of(p.name) in p.opts)
