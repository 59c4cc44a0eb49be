"""What stands above the data or in front of it: titles, and labels such as ``H =``."""

import itertools
import re

from hamsim_compiler.frontend.text import Line, fields_of, is_number, lines_of

# How many lines with content may stand above the data, and how much of each tells what it is.
MOST_TITLES = 50
WIDTH = 1000

PAULI = r"(?<![^\W\d])(?:[IXYZ](?:_?[0-9]+)?)++(?!\w)"
_DECIMAL = r"(?<![\w.])[0-9]*[.,][0-9]+(?:[eE][+-]?[0-9]+)?(?:[+-][0-9.]+[ij])?"
# The signs of a printed operator that neither prose nor a table of numbers has.
OPERATOR = re.compile(
    rf"[*@][ (]*{PAULI}|{PAULI} *\*(?!\*)|(?<![^\W\d])(?:Pauli)?[IXYZxyz]\((?:[0-9'\"]|q\(|wires)"
    r"|(?<!\w)[-+]_[0-9]|\ba[⁺†]?\([0-9]|\bcirq\.\w+\(|<Sparse|<Hamiltonian|number terms=[0-9]"
    r"|\b(?:\w+Op|(?:Qubit|Fermion)Operator|Fermi(?:Word|Sentence)|SparseObservable|Pauli)[\w.]*\("
    rf"|{PAULI}\)*\s*[+-][\s(]*(?:[0-9.][-+0-9.ej]*\)?\s*)?{PAULI}(?!\s*[^\W\dIXYZ])"
)
# A coefficient beside its string. Whole numbers count only at the end: "XXZ 12 sites" is a title.
_TERM = re.compile(
    rf"{_DECIMAL}[\s)\],;:'\"\[]*(?i:{PAULI})(?!\s+(?:model|chain))"
    rf"|{PAULI}[\s,;:='\"(]+[+-]?{_DECIMAL}|(?<![\w/])[0-9]+[\s,;]*(?:{PAULI}\s*)+(?:[+-]|$)"
    rf"|[0-9.j)]\s*\[(?:\s*[IXYZ]?[0-9]++\^?)*+\s*\]|['\"]{PAULI}['\"]\s*[,:]\s*[-+(\[0-9]"
    rf"|[0-9.][ij]\)?\s*{PAULI}|{PAULI}[\s,;:]+[+-][0-9]+$|[:=]\s*{PAULI}[\s,;]+[0-9]+$"
    r"|\b[0-9]+\s+[0-9]+\s+\{"
)
_CONSTANT = re.compile(r"(?i)\W*(?:\w+ )?(?:constant|offset|identity)(?: \w+)?\W+[0-9.,e+-]+\W*")
_RULE_OR_DATE = re.compile(r"[-=*_~ ]{3,}|[0-9]+([-/])[0-9]+\1[0-9]+[ 0-9:]*")
_LABEL = re.compile(r"((?:>>> )?[^\W\d][\w ()\[\],.'-]{0,80}?)\s*(?:[:=]|\bis\b:?)\s*")
_NAME = re.compile(r"(?i)(?:the )?(?:\w+[ _])?(?:hamiltonian|operator|ham|op|h)")
_MENTION = re.compile(r"(?i)(?!.*(?:number|terms|norm|size|qubits)).*(?:hamiltonian|operator)")
_OPENING = re.compile(r"[\w.]*[(\[{]+$|[\w.]*\(?[\[{]\s*[\[({'\"]|\{[0-9]+:|\(\(?[0-9, ]*\)[, ]")
_NUMPY_SCALAR = re.compile(
    r"\b(?:np|numpy)\.(?:(?:float|u?int|str_)[0-9]*\((-?[\w.]+(?:e[+-][0-9]+)?|'[^'\n]*')\)"
    r"|complex[0-9]+(?=\())"
)
_SHORTENED = re.compile(r"(?:^|[^\w.]|[0-9]|\b[IXYZ]+)(?:\.\.\.|…)")


def is_title(text: str) -> bool:
    """Whether a line has words, and nothing that could be a term or a row of numbers."""
    text = text[:WIDTH]
    if _shows_data(text) or _CONSTANT.fullmatch(text):
        return False
    if _RULE_OR_DATE.fullmatch(text):
        return True
    fields = [field.strip("()") for field in fields_of(text)]
    has_words = re.search(r"[^\W\d_]", re.sub(PAULI, "", text)) is not None
    return has_words and 2 * sum(map(is_number, fields)) <= len(fields) and text[-1] != "+"


def bare(text: str) -> str:
    """The text without a label in front of its data, and without ``np.float64`` round numbers."""
    if "np." in text or "numpy." in text:
        text = _NUMPY_SCALAR.sub(r"\1", text)
    for line, below in itertools.pairwise([*head(text), Line(0, "")]):
        label = _LABEL.match(line.text)
        if label and _is_label(label[1], line.text[label.end() :], below.text):
            rows = text.split("\n", line.number)
            rows[line.number - 1] = line.text[label.end() :]
            return "\n".join(rows)
        if not is_title(line.text):
            break
    return text


def head(text: str) -> list[Line]:
    """The lines among which the data must begin."""
    return list(itertools.islice(lines_of(text), MOST_TITLES))


def check_whole(line: Line) -> None:
    """Refuse a line that shows that a printout leaves something out."""
    if _SHORTENED.search(line.text):
        raise line.error("the printout is shortened with '...'; print all of it")


def _is_label(name: str, rest: str, below: str) -> bool:
    """In ``XZ: 0.5`` the name is data, and in ``qubits: 4`` the rest is not."""
    rest = rest[:WIDTH]
    if re.fullmatch(rf"(?i:{PAULI}|[\s()0-9])+|\w+Operator", name) or not is_title(name):
        return False
    # The sign belongs to a keyword in a call, or in Qiskit Nature's heading.
    if sum(map(name.count, "([")) != sum(map(name.count, ")]")) or "number terms=" in rest:
        return False
    if not rest:
        return bool(_NAME.fullmatch(name))
    # A lone number or string is a first term if the sum goes on below it.
    if below[:2] in ("+ ", "- ") and _MENTION.match(name) and not is_title(rest):
        return True
    if _NAME.fullmatch(name) and re.match(r"[-+( ]*\.?[0-9]", rest) and not is_title(rest):
        return True
    if re.fullmatch(r"(?i)(?:\w+ )?(?:edges?|matrix)", name) and len(fields_of(rest)) > 1:
        return not is_title(rest)
    return _shows_data(rest)


def _shows_data(text: str) -> bool:
    return bool(OPERATOR.search(text) or _TERM.search(text) or _OPENING.match(text))
