import gzip

import pytest

import hamsim_compiler as hc
from hamsim_compiler import limits


@pytest.fixture
def little_memory(monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 80 * 10**6)


def test_the_memory_at_hand_is_known():
    assert 10**7 < limits.free_memory() < 10**14


@pytest.mark.parametrize(
    ("content", "purpose"),
    [
        ("&FCI NORB=100,NELEC=2 /\n1 1 1 0 0\n0 0 0 0 0", "tensor of integrals"),
        (gzip.compress(b" " * 40_000_000, 1), "reading this input"),
        ("1 [" + "".join(f"{k}^ {k} " for k in range(26)) + "]", "mapping this operator"),
    ],
    ids=["tensor", "gzip", "product"],
)
def test_what_would_not_fit_is_refused(little_memory, write, content, purpose):
    with pytest.raises(hc.InputError, match=f"{purpose}.* needs about .* GB"):
        hc.inspect(write(content))


def test_the_widest_register_is_read(write):
    found = hc.inspect(write("1 X0 Z9999\n2 Z5000"))
    assert (found.qubits, found.terms) == (10_000, 2)


def test_an_scf_is_refused_before_its_buffers_are_reserved(monkeypatch):
    atoms = "; ".join(f"Ne 0 0 {3 * k}" for k in range(60))
    monkeypatch.setattr(limits, "_free_addresses", lambda: 3e9)
    with pytest.raises(hc.InputError, match=r"SCF with 300 basis functions needs about 3\.3 GB"):
        hc.inspect(atoms, active_space=(2, 1))
