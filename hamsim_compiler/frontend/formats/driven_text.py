"""Pauli text whose coefficients are expressions in t, such as ``Z0 Z1 + cos(3*t) X0``."""

from __future__ import annotations

import ast
import re

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.drives.expression import Expression, tree_of
from hamsim_compiler.frontend.drives.source import Unsampled, by_function, has_time
from hamsim_compiler.frontend.formats.pauli_labels import LabelledTerms
from hamsim_compiler.frontend.text import lines_of
from hamsim_compiler.ir.pauli import PauliTerms

_STRING = re.compile(r"\[?((?:(?<![\w.])(?:[IXYZ]_?[0-9]+)+\b[ *]*)+|(?<![\w.])[IXYZ]+\b)\]?")


def is_driven_text(text: str) -> bool:
    """Whether some line is Pauli terms, with t in a coefficient that is an expression."""
    return has_time(text) and any(
        has_time(coefficient) and label and tree_of(coefficient)
        for line in re.sub("#.*", "", text).splitlines()
        if has_time(line)
        for coefficient, label in _terms(line)
    )


def read_driven_text(text: str, name: str) -> Unsampled:
    """A line has a sum of terms, or one term with its string first."""
    terms, texts, constants = LabelledTerms(), list[str](), list[str]()
    for line in lines_of(text):
        try:
            for coefficient, label in _terms(line.text):
                tree = tree_of(coefficient)
                is_sum = isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Add | ast.Sub)
                is_loose = re.search(r"\S [-+] ", _without_brackets(coefficient))
                if is_sum and is_loose and label and not _STRING.match(line.text):
                    raise InputError(
                        f"put {coefficient!r:.60} in brackets, or end each term with I"
                    )
                Expression(coefficient)
                if label.strip() in ("", "I"):
                    constants.append(coefficient)
                else:
                    terms.add(label, 1.0)
                    texts.append(coefficient)
        except InputError as failure:
            raise line.error(str(failure)) from None
    listed = terms.terms()  # The identity is its last row.
    rows = np.append(np.arange(len(texts)), np.full(len(constants), len(texts)))
    own = PauliTerms(listed.num_qubits, listed.x[rows], listed.z[rows], np.ones(len(rows), complex))
    return by_function(name, own, texts + constants)


def _terms(line: str) -> list[tuple[str, str]]:
    """Each coefficient with its string. What follows the last string is a constant."""
    *pieces, rest = (each.strip(" \t,;") for each in _STRING.split(line))
    if len(pieces) == 2 and not pieces[0] and rest.strip("+"):
        is_sum = rest[0] == "+" or rest.startswith("- ")
        pieces[0], rest = ("", rest) if is_sum else (rest.lstrip("*: "), "")
    found = []
    for coefficient, label in zip(pieces[::2], pieces[1::2], strict=True):
        coefficient = coefficient.removeprefix("+").rstrip("* ").strip()
        found.append((coefficient + "1" * (coefficient in ("", "-")), label.replace("*", " ")))
    return found + [(rest.strip("+ "), "")] * bool(rest.strip("+ "))


def _without_brackets(text: str) -> str:
    while (shorter := re.sub(r"\([^()]*\)", "_", text)) != text:
        text = shorter
    return text
