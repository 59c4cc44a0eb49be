"""Models on any graph: ``ising:graph=device``, ``hubbard:graph=bonds.txt,u=8``."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hamsim_compiler.exceptions import InputError, located
from hamsim_compiler.frontend.files import Content
from hamsim_compiler.frontend.formats.table import read_file
from hamsim_compiler.frontend.models import on_graph
from hamsim_compiler.frontend.models.hamiltonians import MODELS
from hamsim_compiler.frontend.models.lattice import Bond
from hamsim_compiler.frontend.text import warn
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.ir.system import System
from hamsim_compiler.limits import MOST_QUBITS
from hamsim_compiler.options import Reading

# The path runs up to the next parameter, so it may hold commas, colons and spaces.
_NAME = re.compile(
    rf"(?P<model>{'|'.join(MODELS)})(?P<size>[-_:]?[0-9][0-9x]*)?(?P<before>[:,].*?)??"
    r"[:,] *graph *(?:= *|$)(?P<graph>.*?)(?P<after> *[:,] *\w+ *(?:[=:,][^/\\]*)?)?",
    re.IGNORECASE | re.ASCII,
)

# Gives the device's qubits that are sites, and the pairs of sites that it links.
DeviceGraph = Callable[[], tuple[Indices, Indices]]


@dataclass(frozen=True, kw_only=True)
class GraphContent(Content):
    """A graph's file that was read on another machine, for the ``model`` of this name."""

    model: str


def is_on_graph(text: str) -> bool:
    """Whether a text names a model on a graph."""
    return _NAME.fullmatch(text) is not None


def graph_file(text: str) -> str | None:
    """The file that such a name refers to, if it does."""
    match = _NAME.fullmatch(text)
    return match["graph"] if match and match["graph"].lower() not in ("", "device") else None


def read_on_graph(
    source: str | GraphContent, options: Reading, device: DeviceGraph | None
) -> System:
    """A file's vertices are the sites, and its weights scale the couplings."""
    text = source if isinstance(source, str) else source.model
    match, path = _NAME.fullmatch(text), graph_file(text)
    assert match is not None
    model, settings = match["model"].lower(), (match["before"] or "") + (match["after"] or "")
    with located(repr(text)):
        if match["size"] or not match["graph"]:
            raise InputError(f"write {model}:graph=FILE or {model}:graph=device, with no size")
        if path is not None:
            sites, bonds = _bonds(Path(path) if isinstance(source, str) else source, options)
        elif device is None:
            raise InputError("graph=device applies to the Hamiltonian only")
        else:
            qubits, links = device()
            sites, bonds = len(qubits), [(a, b, 1.0) for a, b in links.tolist()]
        name = f"{model}:graph={Path(path or 'device').name}"
        return on_graph(model, name, settings.lower(), sites, bonds)


def _bonds(file: Path | Content, options: Reading) -> tuple[int, list[Bond]]:
    reading = options.model_copy(update={"input_format": options.input_format or "edges"})
    graph = getattr(read_file(file, reading), "hamiltonian", None)
    if not isinstance(graph, SparseMatrix):
        raise InputError("the graph must be an edge list")
    if graph.is_diagonal.any():
        site = graph.rows[graph.is_diagonal][0]
        raise InputError(f"the graph joins site {site} to itself; remove that edge")
    if graph.values.imag.any():
        raise InputError("the weights of the graph must be real")
    lone = np.setdiff1d(np.arange(min(graph.size, MOST_QUBITS)), [graph.rows, graph.columns])
    if len(lone) > 1 and lone[0] == 0:
        raise InputError(
            f"sites 0 and {lone[1]} have no bond, so it is open where the numbers begin; "
            "number the sites from 0, and give site 0 a bond"
        )
    if len(lone):
        warn(f"site {lone[0]}{f' and {len(lone) - 1} more' * (len(lone) > 1)} will have no bond")
    columns = graph.rows.tolist(), graph.columns.tolist(), graph.values.real.tolist()
    return graph.size, list(zip(*columns, strict=True))
