"""Broombridge 0.1 to 0.3: integrals in YAML, as NWChem and Microsoft's QDK write them."""

import itertools
import re
from typing import Any

import numpy as np
import scipy

from hamsim_compiler.exceptions import InputError, located
from hamsim_compiler.frontend.chemistry.geometry import warn_unused
from hamsim_compiler.frontend.chemistry.reference import find_reference, split_by_spin
from hamsim_compiler.frontend.formats.fcidump.permutations import AGREEMENT
from hamsim_compiler.frontend.formats.file_format import Document
from hamsim_compiler.frontend.formats.integral_arrays import checked_integrals
from hamsim_compiler.frontend.text import index, is_real, number
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.system import System
from hamsim_compiler.limits import check_memory, check_spin_orbitals
from hamsim_compiler.options import Reading

# The list of problems, under its name in any version.
MARK = re.compile(r"""(?m)(?:^[ \t]*|["'])(problem_description|integral_sets)["']?[ \t]*:""")
_FOURFOLD = ((0, 1, 2, 3), (2, 3, 0, 1), (1, 0, 3, 2), (3, 2, 1, 0))
# The orders of its indices that one listed integral (pq|rs) stands for.
_SYMMETRIES = {
    "trivial": _FOURFOLD[:1],
    "fourfold": _FOURFOLD,
    "eightfold": (*_FOURFOLD, *((q, p, r, s) for p, q, r, s in _FOURFOLD)),
}
_DEEPEST = 50

Entries = list[tuple[list[int], float]]


def read_broombridge(document: Document, options: Reading) -> System:
    """The one problem of a file, with a reference if it gives the number of electrons."""
    root = _parse(document.text)
    if (version := _field(root, "format", "version") or "0.2") not in ("0.1", "0.2", "0.3"):
        raise InputError(f"Broombridge is read in versions 0.1 to 0.3, not {_word(version)!r}")
    problems = _field(root, "problem_description") or _field(root, "integral_sets") or []
    problems = problems if isinstance(problems, list) else [problems]
    if len(problems) != 1:
        raise InputError(f"it describes {len(problems)} problems; give a Broombridge file with one")
    problem = problems[0]
    one, two = (_field(problem, "hamiltonian", f"{k}_electron_integrals") for k in ("one", "two"))
    with located("one_electron_integrals"):
        singles = _entries(one, 2)
    with located("two_electron_integrals"):
        pairs = _entries(two, 4)
        if _word(_field(two, "index_convention") or "mulliken") != "mulliken":
            raise InputError("index_convention must be mulliken, the only one that is defined")
        symmetry = _word(_field(two, "symmetry", "permutation") or "eightfold")
        if symmetry not in _SYMMETRIES:
            raise InputError(f"permutation must be one of {', '.join(_SYMMETRIES)}")
    highest = max((max(key) for key, _ in singles + pairs), default=0)
    size = _count(problem, "n_orbitals") or highest
    if not 0 < highest <= size:
        raise InputError(f"its integrals are over {highest} orbitals, and n_orbitals is {size}")
    check_spin_orbitals(2 * size)
    check_memory(40 * size**4, "its tensor of integrals")
    constant = 0.0
    for key in ("coulomb_repulsion", "energy_offset"):
        if (quantity := _field(problem, key)) is not None:
            with located(key):
                constant += _real(_field(quantity, "value")) * _in_hartree(quantity)
    one_body = _tensor(singles, size, ((0, 1), (1, 0)))
    integrals = checked_integrals(constant, one_body, _tensor(pairs, size, _SYMMETRIES[symmetry]))
    others = (("initial_state_suggestions",), ("hamiltonian", "particle_hole_representation"))
    warn_unused(document.name, (keys[-1] for keys in others if _field(problem, *keys)))
    if (electrons := _count(problem, "n_electrons")) is None:
        return System(document.name, integrals)
    return System(
        document.name, integrals, find_reference(integrals, split_by_spin(electrons, None))
    )


def _parse(text: str) -> Any:
    """The base loader builds nothing but strings, lists and dictionaries."""
    import yaml

    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    check_memory(100 * len(text), "reading this YAML")
    try:
        # The loader in C would overflow its stack on lists that are nested without end.
        steps = (
            isinstance(event, yaml.CollectionStartEvent)
            - isinstance(event, yaml.CollectionEndEvent)
            for event in yaml.parse(text, loader)
        )
        if any(depth > _DEEPEST for depth in itertools.accumulate(steps)):
            raise InputError("the YAML has lists too deeply nested")
        return yaml.load(text, loader)
    except yaml.YAMLError as failure:
        mark, problem = getattr(failure, "problem_mark", None), getattr(failure, "problem", None)
        where = f"line {mark.line + 1}: " if mark else ""
        raise InputError(
            f"{where}not valid YAML, or cut off: {problem or 'a bad character'}"
        ) from None


def _field(node: Any, *keys: str) -> Any:
    for key in keys:
        node = node.get(key) if isinstance(node, dict) else None
    return node


def _word(node: Any) -> str:
    return node[:40].lower() if isinstance(node, str) else ""


def _real(node: Any) -> float:
    if not isinstance(node, str) or not is_real(node):
        raise InputError(f"a value must be a real number, not {_word(node)!r}")
    return number(node).real


def _count(problem: Any, key: str) -> int | None:
    if (node := _field(problem, key)) is not None and index(_word(node)) is None:
        raise InputError(f"{key} must be a whole number")
    return index(_word(node))


def _in_hartree(quantity: Any) -> float:
    """The size of a quantity's unit."""
    if (unit := _word(_field(quantity, "units") or "hartree")) not in ("hartree", "ev"):
        raise InputError(f"units must be hartree or ev, not {unit!r}")
    return 1.0 if unit == "hartree" else 1 / float(scipy.constants.value("Hartree energy in eV"))


def _entries(array: Any, rank: int) -> Entries:
    """Each is a list of indices and a value, or in version 0.3 has them as key and value."""
    values, unit, entries = _field(array, "values"), _in_hartree(array), []
    if not isinstance(values, list) or _word(_field(array, "format") or "sparse") != "sparse":
        raise InputError("a sparse list of values is missing, so the file may be cut off")
    for place, entry in enumerate(values, 1):
        if isinstance(key := _field(entry, "key"), list):
            entry = [*key, entry.get("value")]
        orbitals = [index(_word(k)) or 0 for k in entry[:-1]] if isinstance(entry, list) else []
        if len(orbitals) != rank or not all(orbitals):
            raise InputError(f"entry {place} must be {rank} orbitals, counted from 1, and a value")
        entries.append((orbitals, _real(entry[-1]) * unit))
    return entries


def _tensor(entries: Entries, size: int, orders: tuple[tuple[int, ...], ...]) -> Reals:
    tensor, values = np.zeros((size,) * len(orders[0])), np.array([v for _, v in entries])
    keys = np.array([key for key, _ in entries], int).reshape(-1, tensor.ndim) - 1
    for order in orders:
        tensor[tuple(keys.T[list(order)])] = values
    if (is_off := np.abs(tensor[tuple(keys.T)] - values) > AGREEMENT).any():
        raise InputError(
            f"the integral {entries[is_off.argmax()][0]} differs from one that the file's symmetry "
            "makes equal to it; for complex orbitals, write symmetry: {permutation: fourfold}"
        )
    return tensor
