"""Models by name: ``hubbard-4x4:u=8,periodic``, ``heisenberg-12``, ``ising-5x5``, ``h10``."""

import math
import re

import numpy as np

from hamsim_compiler.exceptions import InputError, located, suggestion
from hamsim_compiler.frontend.chemistry.geometry import Geometry
from hamsim_compiler.frontend.chemistry.molecules import chain
from hamsim_compiler.frontend.models.hamiltonians import MODELS
from hamsim_compiler.frontend.models.lattice import Bond, Lattice
from hamsim_compiler.frontend.text import is_real, number, warn
from hamsim_compiler.ir.system import System
from hamsim_compiler.limits import check_qubits

_NAME = re.compile(r"(j1j2|[a-z]+)[-_:]?([0-9]{1,9}(?:x[0-9]{1,9})*)(?:[:,](.*))?")

# Every model has these.
_SHARED = {"disorder": 0.0, "seed": 0.0}


def find_model(text: str) -> System | Geometry | None:
    """The model that a text names, if it names one."""
    match = _NAME.fullmatch(text.lower())
    if match is None or (match[1] not in MODELS and (match[1] != "h" or "x" in match[2])):
        return None
    shape = tuple(map(int, match[2].split("x")))
    with located(repr(text)):
        if min(shape) < 1:
            raise InputError("a lattice needs at least one site")
        check_qubits(math.prod(shape) * (2 if match[1] in ("h", "hubbard") else 1))
        if match[1] == "h":
            if text.lower() == "h20":
                warn("h20 is a chain of 20 hydrogens; water is h2o")
            spacing = _parameters(match[3], {"spacing": 1.0})["spacing"]
            return Geometry(match[0], chain(spacing, *"H" * shape[0]))
        values = _parameters(match[3], MODELS[match[1]][1] | _SHARED | {"periodic": 0.0})
        lattice = Lattice.grid(shape, periodic=bool(values.pop("periodic")))
        return _built(match[1], match[0], lattice, **values)


def lattice_shape(name: str) -> tuple[int, ...] | None:
    """The sites along each axis, for a model of this name. They count along the first one first."""
    match = _NAME.fullmatch(name.lower())
    return tuple(map(int, match[2].split("x"))) if match and match[1] in MODELS else None


def on_graph(model: str, name: str, settings: str, sites: int, bonds: list[Bond]) -> System:
    """A model on these bonds, with its parameters as text."""
    values = _parameters(settings, MODELS[model][1] | _SHARED)
    check_qubits(sites * (2 if model == "hubbard" else 1))
    return _built(model, name, Lattice.of_graph(sites, bonds), **values)


def _built(
    model: str, name: str, lattice: Lattice, *, disorder: float, seed: float, **values: float
) -> System:
    if not (0 <= seed < 2**53 and seed == int(seed)):
        raise InputError(f"seed must be a whole number from 0, not {seed:g}")
    fields = disorder * np.random.default_rng(int(seed)).uniform(-1, 1, lattice.sites)
    return MODELS[model][0](name, lattice, fields, **values)


def _parameters(text: str | None, defaults: dict[str, float]) -> dict[str, float]:
    values = dict(defaults)
    for setting in filter(None, re.split(r"[,:]", (text or "").replace(" ", ""))):
        name, _, value = setting.partition("=")
        if name not in defaults:
            raise InputError(f"it has no parameter {name!r}; {suggestion(name, defaults)}")
        if name == "periodic":
            value = (
                "1" if value in ("", "true", "yes") else "0" if value in ("false", "no") else value
            )
        if not is_real(value):
            raise InputError(f"{name} must be a number, as in {name}=1.5, not {value!r}")
        values[name] = number(value).real
    return values
