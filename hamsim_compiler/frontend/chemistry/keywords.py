"""The keywords of a quantum chemistry program's input."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.geometry import warn_unused
from hamsim_compiler.options import Reading

_BASIS = re.compile(
    r"(?:[a-z0-9]+-)*(?:sto-?\dg|\d-?\d\d+\+*g|cc-?p|def2?-?[stqm]|pc(?:seg)?-?\d|lanl|ano-|sarc"
    r"|mini|sdd|cep-|d95|[stq]z?vp?p?$|gen(?:ecp)?$|chkbas|dgdzvp|ugbs|sbkjc|crenb)[^/]*",
    re.IGNORECASE,
)
# These ask for what is done anyway, or only say how the program is to run.
_HARMLESS = re.compile(
    r"|r?o?hf|scf(?:[=(].*)?|sp|energy|\w*scf|\w*conv\d*|pal\d*|\w*print\w*|no?symm\w*|test|[57][df]"
    r"|%(?:pal|maxcore|output|chk|mem|nproc\w*|cpu)|pop[=(].*|geom=conn\w*",
    re.IGNORECASE,
)


def basis_among(keywords: Iterable[str], name: str, options: Reading) -> str | None:
    """The basis that the keywords name. The others, such as a solvent, are pointed out."""
    words = [word for word in keywords if not _HARMLESS.fullmatch(word) or "cas" in word.lower()]
    bases = list({word.lower(): word for word in words if _BASIS.fullmatch(word)}.values())
    warn_unused(name, (word for word in words if not _BASIS.fullmatch(word)))
    if options.basis is None and len(bases) > 1:
        raise InputError(f"it names the bases {' and '.join(bases)}; set basis to one of them")
    if options.basis is None and not bases:
        logging.getLogger(__name__).warning("no basis is recognised in %r, so it is sto-3g", name)
    return " and ".join(bases) or None
