"""Files that hamsim knows and does not read, each with what to do about it."""

import re

from hamsim_compiler.frontend.formats.file_format import Document

_UNSAFE = "which can run code when it is loaded; save the operator as plain text instead"
_CIRCUIT = "not a Hamiltonian; hamsim verify takes one with --circuit"
_EDGES = "write its edges with networkx.write_edgelist"
_SIGNATURES = {
    tuple(bytes([0x80, protocol]) for protocol in range(2, 6)): f"a Python pickle, {_UNSAFE}",
    (b"\xa9\x02", b")\x02", b"(\x02\0\0\0", b"\xa8\x02\0\0\0"): (
        "in OpenFermion's binary (marshal) format, which is not safe to load; "
        "save it with plain_text=True"
    ),
    (b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): (
        "compressed with something other than gzip; unpack it first"
    ),
    (b"QISKIT",): f"a QPY circuit, {_CIRCUIT}",
    (b"MATLAB ",): "a MATLAB file; save the matrix as text or as Matrix Market",
    (b"\xd0\xcf\x11\xe0",): "an Excel or Word file; save it as CSV or as plain text",
    (b"%PDF-", b"\x89PNG", b"\xff\xd8\xff"): "a PDF file or a picture; give the terms as text",
}
_FORMS = (
    "write one term to a line, as '0.5 X0 Z1' or '0.5 [1^ 0] +', or give JSON such as "
    '{"XZ": 0.5}, what Qiskit, OpenFermion, PennyLane or Cirq prints, FCIDUMP, atoms, '
    "a matrix or edges"
)


def unknown_form(reason: str, remedy: str = "") -> str:
    """The message for a text that is whole, but in no form that is read."""
    return f"it is in no known format: {reason}; {remedy}{remedy and ', or '}{_FORMS}"


_OPENINGS = {
    r"\{(\(\): [^:]*, )?\([IXYZ]\w+\[[0-9]": unknown_form(
        "pytket's printout is not read", "save to_list() as JSON"
    ),
    r".*\b(cre|des)_[ab]\([0-9]": unknown_form(
        "ffsim's printout is not read", "save a molecule with MolecularData.to_json"
    ),
    r"(Fermion|Majorana)Operator\.from_dict\(": unknown_form(
        "the printout of qiskit-fermions is not read"
    ),
    r"OPENQASM [23]": f"it is an OpenQASM circuit, {_CIRCUIT}",
    r"<(graphml|gexf)\b": f"it is a graph in GraphML or GEXF; {_EDGES}",
    r"graph(\s*\[)?$": f"it is a graph in GML; {_EDGES}",
    r"(strict )?(di)?graph\b.*\{": f"it is a graph in Graphviz's DOT; {_EDGES}",
    r"\*[Vv]ertices\b": f"it is a graph in Pajek's format; {_EDGES}",
    r"p (edge|col|sp) [0-9]": "it is a DIMACS graph; write each edge as two vertices from 0",
    r".*['\"](directed|multigraph)['\"]:": f"it is a graph as node-link data; {_EDGES}",
    r"<.* sparse (array|matrix) of": "it is a printed sparse matrix; use scipy.sparse.save_npz",
    r"<[\w.]+ object at 0x": "it is an object's address, without its content; use print() on it",
    r".*\b(number|num_) ?(spins|modes)=": (
        "it is an operator of Qiskit Nature on spins or bosons; map it to qubits, and print that"
    ),
    r"(?i)<(\?xml|html)": "it is XML or a web page, which hamsim does not read",
    r"version https://git-lfs": "it is a Git LFS pointer; fetch the file itself with git lfs pull",
    r"(?i)(?=.*NORB).*=": "it looks like an FCIDUMP file, but its header does not begin with &FCI",
}


def foreign_bytes(data: bytes) -> str | None:
    """What a binary file is."""
    return next(
        (f"it is {what}" for mark, what in _SIGNATURES.items() if data.startswith(mark)), None
    )


def foreign_text(document: Document) -> str | None:
    """What a text is that no reader took."""
    for opening, what in _OPENINGS.items():
        if any(re.match(opening, line[:1000]) for line in document.top):
            return what
    return None
