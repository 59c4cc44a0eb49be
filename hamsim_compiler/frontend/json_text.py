"""JSON as people save it."""

from __future__ import annotations

import json
import re
from typing import Any

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.text import lines_of

OPENING = re.compile(r'\{|\[\s*(?:[\[{"]|\]?$)')


def parse_json(text: str, **hooks: Any) -> Any:
    """The object or list in a text, which may have a title above it and lines of comment."""
    for line in lines_of(text):
        if OPENING.match(line.text):
            break
        line.skip_as_title()
    else:
        raise InputError("it is not JSON")
    body = text.split("\n")[line.number - 1 :]
    bare = "\n".join("" if row.lstrip().startswith(("#", "//")) else row for row in body)
    try:
        return json.loads("\n" * (line.number - 1) + bare, **hooks)
    except json.JSONDecodeError as failure:
        raise InputError(
            f"line {failure.lineno}: not valid JSON, or cut off: {failure.msg}"
        ) from None
    except (ValueError, RecursionError):
        raise InputError("the JSON has a number too long or lists too deeply nested") from None
