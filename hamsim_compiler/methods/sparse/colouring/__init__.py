"""Colourings of a matrix's graph. No two edges of a colour meet, so each colour is 1-sparse."""

from collections.abc import Callable

import numpy as np

from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.methods.sparse.colouring.local import ats_colours, local_colours
from hamsim_compiler.methods.sparse.colouring.vizing import edge_colours

# Each gives every entry a colour. Those of the diagonal entries are not used.
COLOURINGS: dict[str, Callable[[SparseMatrix], Indices]] = {
    "edge": edge_colours,
    "xor": lambda entries: entries.rows ^ entries.columns,
    "local": local_colours,
    "ats": ats_colours,
}


def one_sparse_fragments(entries: SparseMatrix, colouring: str) -> list[SparseMatrix]:
    """The diagonal, if there is one, and then each colour that is not empty."""
    return entries.split(np.where(entries.is_diagonal, -1, COLOURINGS[colouring](entries)))
