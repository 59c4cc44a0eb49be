"""The values of ``input_format``: the names of the rows in the frontend's table of formats."""

from typing import Literal

InputFormat = Literal[
    "fcidump",
    "hdf5",
    "xyz",
    "zmatrix",
    "mol",
    "pdb",
    "qcschema",
    "orca",
    "gaussian",
    "broombridge",
    "paulis",
    "json",
    "openfermion",
    "printed",
    "matrix",
    "matrix-market",
    "numpy",
    "edges",
    "counted-edges",
    "plain-edges",
]
