import numpy as np
import pytest

import hamsim_compiler as hc
from hamsim_compiler.passes.mapping import encoding, tapering
from hamsim_compiler.passes.synthesis.pauli import chunks, portfolio
from tests.oracles import aer_unitary, constant_of, product_of, random_operator


@pytest.mark.parametrize("ordering", ["free", "given"])
def test_chunks_join_into_the_same_rotations(ordering, rng, monkeypatch):
    for module in (portfolio, chunks):
        monkeypatch.setattr(module, "LONGEST_CHUNK", 20)
    operator = random_operator(rng, 5, 110)
    result = hc.compile(
        operator, steps=1, ordering=ordering, synthesis="network", grouping="diagonal"
    )
    expected = np.exp(-1j * constant_of(operator)) * product_of(result.rotations(), 5)
    assert np.allclose(aer_unitary(result.circuit), expected)


def test_mapping_in_pieces_gives_the_same_operator(h4_file, monkeypatch):
    whole = hc.compile(h4_file, time=0, taper=True).hamiltonian
    monkeypatch.setattr(tapering, "_TERMS_AT_ONCE", 7)
    monkeypatch.setattr(encoding, "_TERMS_AT_ONCE", 7)
    monkeypatch.setattr(encoding, "_MOST_TERMS_WHOLE", 0)
    assert hc.compile(h4_file, time=0, taper=True).hamiltonian.equiv(whole, atol=1e-12)
