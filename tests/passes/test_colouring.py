import numpy as np
import pytest
import scipy

import hamsim_compiler as hc
from hamsim_compiler.frontend import load
from hamsim_compiler.methods.sparse.colouring import COLOURINGS, one_sparse_fragments
from hamsim_compiler.methods.sparse.colouring.local import coin_tossing
from tests.oracles import random_hermitian

# Tables 4.1 and 4.2 of Berry, Ahokas, Cleve and Sanders.
TABLES = [
    """001011100110011010 000001 0100 000 000
    010110101010011011 000010 1100 100 100
    011011101110101101 000000 0001 000 000
    101011101011110100 010001 1001 100 100
    101011101011110101 000001 0000 000 000
    111000010110011010 100000 1000 100 100""",
    """000010010110111001 000010 1100 100 100
    001011100110011010 000001 0100 000 000
    010110101010011011 000010 1100 100 001
    011011101110101101 000000 0001 111 100
    101011101011110100 010001 0000 000 000
    101011101011110101 100000 1000 100 100""",
]


@pytest.mark.parametrize("table", TABLES)
def test_the_papers_tables(table):
    expected = np.array([[int(bits, 2) for bits in row.split()] for row in table.split("\n")])
    assert np.array_equal(np.vstack(coin_tossing(expected[None, :, 0], 18)).T, expected)


def graphs(rng):
    for size in (2, 3, 5, 8, 33, 70):
        for density in (0.1, 0.5, 1.0):
            yield random_hermitian(rng, size, density)
    yield scipy.sparse.diags_array([np.ones(4999)] * 2, offsets=[1, -1])
    stops = np.sort(rng.choice(1 << 14, 3000, replace=False))
    chain = scipy.sparse.coo_array((np.ones(2999), (stops[:-1], stops[1:])), (1 << 14,) * 2)
    yield chain + chain.T


@pytest.mark.parametrize("colouring", COLOURINGS)
def test_colourings_are_proper_and_add_up(colouring, rng):
    for matrix in map(scipy.sparse.csr_array, graphs(rng)):
        entries = load(matrix).hamiltonian
        parts = [each.matrix() for each in one_sparse_fragments(entries, colouring)]
        assert abs(sum(parts, -matrix)).max() == 0
        assert all(np.diff(part.indptr).max() == 1 for part in parts)
        sparsity = np.diff(matrix.indptr).max()
        degree = (np.diff(matrix.indptr) - (matrix.diagonal() != 0)).max()
        if colouring == "edge":
            assert len(parts) <= degree + 1 + matrix.diagonal().any()
        elif colouring == "local":
            assert len(np.unique(COLOURINGS[colouring](entries))) <= 6 * sparsity**2


def test_a_function_on_40_qubits_is_coloured_in_few_queries(rng):
    calls, last = [], 2**40 - 1

    def line(x, i):
        calls.append(x)
        y = x + (1, -1)[i]
        return (y, (1j, -1j)[i]) if 0 <= y <= last else (x, 0)

    box = hc.BlackBox(line, qubits=40, sparsity=2, norm=2.0)
    for x in [1, last - 1, 2**39, *rng.integers(1, last, 50).tolist()]:
        up, down = box.colour(x, 0), box.colour(x, 1)
        assert up != down and up == box.colour(x + 1, 1) and up[0] < 8
        calls.clear()
        assert (box.partner(x, up), box.partner(x, down)) == ((x + 1, 1j), (x - 1, -1j))
        assert len(calls) <= 2 * 4 * (4 + 2)
        assert box.partner(x, (up[0], 0, 0)) == (x, 0)
    by_eq_4_25 = 24 * 5**4 * (24 * 0.657963 * 2) ** 1.25 / (120 * 1e-3) ** 0.25
    assert box.query_count(1.0, 1e-3) == pytest.approx(by_eq_4_25 * 4 * 12, rel=1e-5)
    with pytest.raises(hc.InputError, match="gates need an oracle circuit"):
        hc.compile(box)
