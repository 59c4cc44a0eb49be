"""JSON as people save it."""

import json
import re
from collections.abc import Callable
from typing import Any

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.text import lines_of

OPENING = re.compile(r'\{|\[\s*(?:[\[{"]|\]?$)')


class Pairs(list[tuple[Any, Any]]):
    """A JSON object's pairs. A dictionary would silently lose a term whose label is repeated."""

    def find(self, keys: set[str]) -> Any:
        """The value under one of these keys, in any case."""
        found = [value for key, value in self if str(key).lower() in keys]
        if len(found) > 1:
            raise InputError(f"only one of the keys {', '.join(sorted(keys))} may be given")
        return found[0] if found else None

    def others(self, keys: set[str]) -> list[str]:
        """The keys that are none of these."""
        return [key for key, _ in self if str(key).lower() not in keys]


def parse_json(text: str, may_skip: Callable[[str], bool] = bool, **hooks: Any) -> Any:
    """The object or list in a text, which may have a title above it and lines of comment."""
    if not any(OPENING.match(line.text) for line in lines_of(text)):
        raise InputError("it is not JSON")
    for line in lines_of(text):
        if OPENING.match(line.text):
            break
        if not may_skip(line.text):
            raise line.error("this is neither JSON nor a title")
        line.skip_as_title()
    body = text.split("\n")[line.number - 1 :]
    bare = "\n".join("" if row.lstrip().startswith(("#", "//", "```")) else row for row in body)
    try:
        return json.loads("\n" * (line.number - 1) + bare, **hooks)
    except json.JSONDecodeError as failure:
        raise InputError(
            f"line {failure.lineno}: not valid JSON, or cut off: {failure.msg}"
        ) from None
    except (ValueError, RecursionError):
        raise InputError("the JSON has a number too long or lists too deeply nested") from None
