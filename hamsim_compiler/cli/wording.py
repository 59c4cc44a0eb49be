"""Messages name options by their keywords. On the command line they must name the flags.

A keyword with an underscore is one wherever it stands. Others, such as ``spin`` or ``time``, are
also ordinary words, so they count only in the phrases in which messages use an option's name.
"""

from __future__ import annotations

import re
from collections.abc import Collection

# Users' own text is quoted, and may be cut off before its closing quote, or it ends the message.
_USERS = r"""(?<![\w'"])(?:'(?:\\.|[^'\\])*'?|"(?:\\.|[^"\\])*"?)|(?:the keys are|choose from) .*"""
_ADVICE = r"(?:[Ss]et|[Gg]ive|[Tt]ry|[Uu]se|leave out|in place of|applies to)"
_AFTER_ADVICE = r"$|[,;.]| (?:to|or|and|instead|alone|if)\b| ['0-9]| \w+[-_]| \w+(?:,| or) "
_VERB = r"(?:must|needs?|takes|cannot|can|counts|do|does|go|is|has|overrides)\b|-?[0-9]"
_NO_ARTICLE = "".join(
    f"(?<!\\b{word} )" for word in ("the", "The", "a", "an", "no", "its", "own", "unknown")
)


def with_flag_names(message: str, keywords: Collection[str]) -> str:
    """The message with ``--active-space`` for ``active_space``, and so for all these keywords."""
    if not keywords:
        return message
    name = rf"(?<![\w./\\=-])(?:{'|'.join(keywords)})(?![\w/\\=(-]|\.\w)"
    names = rf"{name}(?:(?:,|,? or|,? and) {name})*"
    phrases = (
        rf"\b{_ADVICE} {names}(?={_AFTER_ADVICE})",  # set spin to 2
        rf"\b(?:needs|takes no|with) {names}(?=$|;| too|, because)",  # it needs electrons too
        rf"(?:^|(?<=; )|(?<=, so ))(?:with )?{names}(?= (?:{_VERB}))",  # time must be
        rf"{_NO_ARTICLE}(?:{names}(?= appl(?:y|ies) )|{name}(?= '[^']*'(?!:)))",  # metric 'state'
        rf"(?=[a-z]+_){name}",
    )

    def flagged(match: re.Match[str]) -> str:
        return match["users"] or re.sub(name, lambda word: flag_of(word[0]), match[0])

    return re.sub("|".join([f"(?P<users>{_USERS})", *phrases]), flagged, message)


def flag_of(keyword: str) -> str:
    """The flag that sets an option."""
    return "--" + keyword.replace("_", "-")
