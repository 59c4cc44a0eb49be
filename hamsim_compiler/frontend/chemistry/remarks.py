"""What a geometry's comments and extra columns say of its charge, its spin and its unit.

No format gives a comment a meaning, so only what is explicit is read. A hint is a *doubt*, and
the user must then set the option.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from hamsim_compiler.ir.bits import Reals

_MULTIPLETS = ("singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet", "octet")
_MULTIPLET = "|".join(_MULTIPLETS)
_CLAUSE = r"(?:^|(?<=[,;:(=]))\s*"
_CLAUSE_END = r"(?=\s*(?:$|[,;)]|\.(?!\d)|\w+\s*[=:]))"
_WHOLE = rf"(?:\s*[=:]\s*[\"']?|\s+(?=\S+{_CLAUSE_END}|\S+\s+(?:mult|spin|charge)))"
_WHOLE += r"([+-]?\d{1,2})(?:\.0*)?(?![\w/+-]|[.,]\d)"
_BOHR = r"(?:bohrs?|(?-i:a\.u\.?|au|AU)|atomic units)(?!\w)"
_ANGSTROM = r"(?:[aå]ngstr(?:o|ö|oe)ms?|ang|å)(?!\w)"
_IS_UNIT = (
    r"(?:(?<![\w-])(?:length_|pos_)?units?\s*[=: ]\s*[\"']?"
    r"|\b(?:coord\w*|geometry|positions|lengths|distances|xyz|units?) (?:are |is )?(?:in |\()"
    r"|^\d+ (?=\S+$))"
)
# A comment's parts that are about something else, such as "E = -1.1 a.u." or a list of columns.
_ELSEWHERE = re.compile(
    r"\bProperties=\S+|\b(?!length|pos)\w+_units?\s*[=:]\s*\S+"
    r"|\b(?:energ\w*|dipole|grad\w*|forces?|time) units?\s*[=:]\s*\S+"
    rf"|/\s*(?:{_BOHR}|{_ANGSTROM})|\b(?:no|zero|without) (?:net )?(?:charge|spin)"
    r"|\b(?:e|e_\w+|e\(\w+\)|\w*energ\w*|scf done|dipole|grad\w*|forces?|time)\b"
    r"[-+\s=:(.\de]*(?:in )?(?:a\.u\.?|au|atomic units)(?!\w)"
    r"|-\d+\.\d+\s*(?:a\.u\.?|au)(?!\w)|\bspin[- ](?:restricted|free|orbit\w*)",
    re.IGNORECASE,
)
# Each explicit form, with its option and what its group means. The first to fit takes the text.
_STATEMENTS = (
    (rf"\b(?:(?:total|tot|net|mol|molecular|formal)_?)?(?:charge|chrg|chg){_WHOLE}", "charge", int),
    (rf"\b(?:spin[_ ]?)?(?:mult(?:iplicity|i)?|2S ?\+ ?1){_WHOLE}", "spin", lambda m: int(m) - 1),
    # Those who mean the multiplicity by "spin" give a number that the electrons cannot have.
    (rf"\b(?:spin|uhf|2S|ms2|(?:n_?)?unpaired(?:[_ ]electrons)?|magmom){_WHOLE}", "spin", int),
    (rf"{_CLAUSE}({_MULTIPLET})(?![\w/-])", "spin", lambda word: _MULTIPLETS.index(word.lower())),
    (
        rf"(?<![\w/-])({_MULTIPLET})(?: state)?{_CLAUSE_END}",
        "spin",
        lambda word: _MULTIPLETS.index(word.lower()),
    ),
    (rf"(?:{_IS_UNIT}|{_CLAUSE}|\bin )(bohrs?)\b(?! (?:to|radi\w+)\b)", "unit", lambda _: "bohr"),
    (rf"{_IS_UNIT}(a_?0)\b", "unit", lambda _: "bohr"),
    (rf"(?:{_IS_UNIT}|{_CLAUSE}in )({_BOHR})", "unit", lambda _: "bohr"),
    (rf"(?:{_IS_UNIT}|{_CLAUSE}|\bin |\bto )({_ANGSTROM})", "unit", lambda _: "angstrom"),
)
# After these words, a statement is not about this molecule as a whole.
_HEDGE = re.compile(r"\b(?:not|never|partial|mulliken|atomic|instead of|from)\s*$", re.IGNORECASE)
_HINTS = {
    "charge": r"\b(?:charges?|chrg|chg|(?-i:q(?= ?=)))(?: is| of)?\W*[-+(]?[\d.]*[1-9]"
    r"|(?:[-+][1-9]|[1-9][-+]) charge|\bcharged\b|protonated|[⁺⁻](?![¹²³⁴⁵⁶⁷⁸⁹])"
    r"|\b(?:di|tri)?(?:cat|an)?ion(?:s|ic)?\b|^[+-]?[1-9] [1-9] "
    r"|(?<![^\s(])(?-i:\[?(?:[A-Z][a-z]?\d*|[()\]])+)\^?[({]?\d?[-+⁺⁻]+\d?(?![^\s,;)}])",
    "spin": rf"\b(?:mult(?:iplicity)?|spin|uhf|magmom|nopen|(?-i:(?:2?S|M)(?= ?=)))(?: is| of)?"
    r"\W*[\d.]*[1-9]|high.spin"
    rf"|{'|'.join(_MULTIPLETS[2:])}|^[+-]?\d [3-9] |\bunpaired",
    "unit": rf"(?<!\w){_BOHR}|(?:{_IS_UNIT}|\bin )(?:nm|pm|nanomet|picomet)",
}
# The columns whose sum is the charge or the spin, as ASE and others name them.
_COLUMNS = {
    "charge": r"(?:(?:initial|formal|partial|mulliken)_)?charges?",
    "spin": r"(?:initial_)?(?:magmoms?|magnetic_moments?)",
}
# Printed partial charges add up to a whole number only within their rounding.
_ROUNDING = 0.02


@dataclass
class Remarks:
    """By option: the values that are stated, and the hints, each with the words that say it."""

    values: dict[str, dict[int | str, str]] = field(default_factory=lambda: defaultdict(dict))
    hints: dict[str, str] = field(default_factory=dict)

    def read_comments(self, comments: Iterable[str]) -> None:
        """Take in the lines above the atoms."""
        for comment in comments:
            text = " ".join(comment[:2000].strip('#!%/;, \t"').split())
            where = f"the comment {text[:80]!r}"
            if pair := re.fullmatch(r"([+-]?\d)[ ,;]+([1-9])", text):
                self.values["charge"][int(pair[1])] = self.values["spin"][int(pair[2]) - 1] = where
                continue
            text = _ELSEWHERE.sub(",", text)
            for pattern, option, meaning in _STATEMENTS:
                for found in re.finditer(pattern, text, re.IGNORECASE):
                    if _HEDGE.search(text[: found.start()]):
                        self.hints[option] = f"{where} leaves the {option} in doubt"
                    else:
                        self.values[option][meaning(found[1])] = where
                text = re.sub(pattern, ",", text, flags=re.IGNORECASE)
            for option, pattern in _HINTS.items():
                if re.search(pattern, text, re.IGNORECASE):
                    self.hints[option] = f"{where} leaves the {option} in doubt"

    def read_columns(self, columns: Mapping[str, Reals]) -> None:
        """Take in each atom's charge and magnetic moment. Zeros are what ASE has if none is set."""
        for option, pattern in _COLUMNS.items():
            for name, column in columns.items():
                if not re.fullmatch(pattern, name.lower()) or not column.any():
                    continue
                total = column.sum() if option == "charge" else np.linalg.norm(column.sum(axis=0))
                if abs(total - round(total)) < _ROUNDING:
                    self.values[option][round(total)] = f"the column {name}"
                else:
                    self.hints[option] = f"the column {name} adds up to {total:.3g}"

    def stated(self) -> dict[str, int | str]:
        """The options that have one value."""
        return {option: min(found) for option, found in self.values.items() if len(found) == 1}

    def doubts(self) -> tuple[tuple[str, str], ...]:
        """The options that are hinted at and not stated, or stated in two ways, with the reason."""
        doubts = {key: why for key, why in self.hints.items() if not self.values.get(key)}
        for option, found in self.values.items():
            if len(found) > 1:
                sources = " and ".join(dict.fromkeys(found.values()))
                doubts[option] = f"the {option} is {' or '.join(map(str, found))} by {sources}"
        return tuple(doubts.items())
