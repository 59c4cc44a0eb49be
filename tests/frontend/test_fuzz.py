"""Whatever a file holds, the outcome is a result or our own input error."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hamsim_compiler import InputError
from hamsim_compiler.frontend.chemistry.geometry import Geometry, read_inline
from hamsim_compiler.frontend.formats.table import read_content
from hamsim_compiler.frontend.models import find_model
from hamsim_compiler.frontend.recipes import read_recipe
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.options import Options
from hamsim_compiler.passes.mapping import to_qubits

ROWS = "0.7 1 1 1 1\n0.2 1 2 1 2\n"
END = "0.0 0 0 0 0\n"
SAMPLES = {
    "fcidump": f"&FCI NORB=2,NELEC=2,MS2=0,\n&END\n{ROWS}-1.2 1 1 0 0\n-.4 2 2 0 0\n.5 0 0 0 0\n",
    "blocks": "&FCI NORB=2,NELEC=1,IUHF=1 /\n" + (ROWS + END) * 3 + ("1 1 2 0 0\n" + END) * 2 + END,
    "alternating": "&FCI NORB=4,NELEC=2,UHF=T /\n1 1 3 2 2\n1 4 4 0 0\n" + END,
    "shifted": "&FCI NORB=1,NELEC=1 /\n1 1 1 2 2\n1 2 2 2 2\n1 2 2 0 0\n" + END,
    "xyz": "2\ncomment\nLi 0 0 -0.5\nH 0 0 1,0\n",
    "extended": '2\nLattice="9 0 0 0 9 0 0 0 9" Properties=species:S:1:pos:R:3:charge:R:1 mult=2\n'
    "Li 0 0 -0.5 1\nH 0 0 1.0 0\n",
    "spinors": "&FCI NORB=4,NELEC=2,IUHF=1 /\n1 1 2 3 3\n1 3 4 0 0\n" + END,
    "arrays": '{"h1": [[1, 1], [1, 2]], "chol": [[1, 0, 0, 1]], "ecore": 1, "nelec": [1, 1]}',
    "pytket": '[{"string": [[["q", [0]], "X"], [["a", [1]], "Z"]], "coefficient": [0.6, 0]}]',
    "dense": "label,real,imag\nXZI,0.5,0\nIIY,-1e-2,0\n",
    "sparse": "0.5 X0 Z1\n(1+0j) Y12\n",
    "json": '{"num_qubits": 2, "terms": [["XZ", [0, 1], 0.5], {"label": "Z1", "coeff": [1, 0]}]}',
    "columns": '{"paulis": ["XZ", "II"], "coeffs": [{"re": 1}, "2"], "constant": 1}',
    "qubits": "QubitOperator:\n0.5 [X0 Z1] +\n(1+0j) []\n",
    "fermions": "1.0 [0^ 1] +\n1.0 [1^ 0]\n",
    "tensor": "() 0.5\n((0, 1), (0, 0)) -1.25\n",
    "qiskit": "H = SparsePauliOp(['XZ', 'IY'],\n coeffs=[0.5+0.j, -1. +0.j])",
    "sum": "0.5 * (X(0) @ Z('a')) - I([0, 1]) / 2\n+ 1.000*Y(q(0, 1))",
    "matrix": "array([[1. +0.j, 0. +2.j],\n [0. -2.j, 3.5+0.j]])",
    "edges": "weight,source,target,note\n0.5,0,1.0,a\n2,1,2,b\n",
    "networkx": "[(0, 1, {'weight': 0.5}), (1, 2, {})]",
}
PIECES = st.one_of(
    st.sampled_from(
        [
            *"0129-+.,;:=/#^ \n\t\"'()[]{}jeXI",
            "nan",
            "1e999",
            "1e300",
            "null",
            "9" * 30,
            "\u0663",
            "\u00b2",
        ]
    ),
    st.text(max_size=2),
)


def mutated(sample):
    def apply(edits):
        text = sample
        for position, length, piece in edits:
            text = text[:position] + piece + text[position + length :]
        return text

    lengths = st.sampled_from([0, 1, 1, 2, 5, 12, 999])
    return st.lists(
        st.tuples(st.integers(0, len(sample)), lengths, PIECES), min_size=1, max_size=4
    ).map(apply)


def assert_is_usable(found):
    is_matrix = isinstance(getattr(found, "hamiltonian", None), SparseMatrix)
    if isinstance(found, Geometry):
        assert np.isfinite([position for _, position in found.atoms]).all()
    elif found is not None and found.num_modes <= (8 if is_matrix else 64):
        assert np.isfinite(to_qubits(found, mapping="parity")[0].hamiltonian.one_norm)


@pytest.mark.parametrize("kind", SAMPLES)
@settings(max_examples=400)
@given(data=st.data())
def test_damaged_files(kind, data):
    assert_is_usable(read_content(SAMPLES[kind].encode(), kind, Options()))
    with contextlib.suppress(InputError):
        assert_is_usable(read_content(data.draw(mutated(SAMPLES[kind])).encode(), kind, Options()))


@settings(max_examples=400)
@given(st.binary(max_size=40))
def test_any_bytes(content):
    with contextlib.suppress(InputError):
        assert_is_usable(read_content(content, "bytes", Options()))


@settings(max_examples=400)
@given(mutated("hubbard-2x3:u=4,periodic"), mutated("H 0 0 0; Li 0 0 1.5"))
def test_damaged_names_and_atoms(name, atoms):
    with contextlib.suppress(InputError):
        assert_is_usable(find_model(name))
    with contextlib.suppress(InputError):
        assert_is_usable(read_inline(atoms))


@settings(max_examples=600)
@given(
    text=mutated(
        'title\nformat = 1\ntime = 0,5\nelectrons = [1, 2]\nmapping;"parity"\nsteps = 1e3\n'
    )
    | mutated('{"counts": 1, "recipe": {"time": 1, "frozen_core": true, "unit": "bohr"}}')
)
def test_damaged_recipes(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "recipe"
    path.write_bytes(text.encode())
    with contextlib.suppress(InputError):
        assert isinstance(read_recipe(path).options, dict)
