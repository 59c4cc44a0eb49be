"""The keywords of a quantum chemistry program's input."""

from __future__ import annotations

import re
from collections.abc import Iterable

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.geometry import warn_unused
from hamsim_compiler.frontend.text import warn
from hamsim_compiler.options import Reading

_BASIS = re.compile(
    r"(?:[a-z0-9]+-)*(?:sto-?\dg|\d-?\d\d+\+*g|cc-?p|def2?-?[stqm]|pc(?:seg)?-?\d|lanl|ano-|sarc"
    r"|mini|sdd|cep-|d95|[stq]z?vp?p?$|gen(?:ecp)?$|chkbas|dgdzvp|ugbs|sbkjc|crenb)[^/]*",
    re.IGNORECASE,
)
# These ask for what is done anyway, or only say how the program is to run.
_HARMLESS = re.compile(
    r"|r?o?hf|scf(?:[=(].*)?|sp|energy|\w*scf|\w*conv\d*|pal\d*|\w*print\w*|no?symm\w*|test|[567][df]"
    r"|%(?:pal|maxcore|output|chk|mem|nproc\w*|cpu)|pop[=(].*|geom=conn\w*",
    re.IGNORECASE,
)

# These add to the Hamiltonian: a field, point charges or relativity.
_ADDED = re.compile(
    r"field\b.*|charge\b.*|%pointcharges|%rel|(?:int\w*[=(]+)?(?:dkh\w*|douglas\w*|zora|x2c)\)?",
    re.IGNORECASE,
)


def basis_among(
    keywords: Iterable[str], name: str, options: Reading, *, may_hide_one: bool = True
) -> str | None:
    """The basis that the keywords name. The others, such as a solvent, are pointed out.

    If none is known, and the others ``may_hide_one``, the user must name it.
    """
    words = [word for word in keywords if not _HARMLESS.fullmatch(word) or "cas" in word.lower()]
    if added := next(filter(_ADDED.fullmatch, words), None):
        raise InputError(
            f"{added} changes the Hamiltonian, and is not read; delete it, or pass a PySCF "
            "mean field that has it"
        )
    bases = list({word.lower(): word for word in words if _BASIS.fullmatch(word)}.values())
    warn_unused(name, (word for word in words if not _BASIS.fullmatch(word)))
    if options.basis is None and len(bases) > 1:
        raise InputError(f"it names the bases {' and '.join(bases)}; set basis to one of them")
    if options.basis is None and not bases:
        if words and may_hide_one:
            raise InputError("none of its keywords is a basis that hamsim knows; set basis")
        warn("it names no basis, so sto-3g is used")
    return " and ".join(bases) or None
