import logging

import numpy as np
import pytest
from hypothesis import settings
from pyscf import gto, scf
from pyscf.tools import fcidump

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def plain_logging():
    """A command lowers the level, and later tests would then capture stray progress."""
    logging.getLogger("hamsim_compiler").setLevel(logging.NOTSET)


@pytest.fixture
def rng():
    return np.random.default_rng(2024)


@pytest.fixture(scope="session")
def h4():
    """A bent H4 chain after Hartree-Fock: 8 qubits, and no symmetry to hide a wrong index."""
    atoms = "H 0 0 0; H 0 0.1 0.9; H 0.3 0 1.9; H 0 0.4 2.7"
    return scf.RHF(gto.M(atom=atoms, basis="sto-3g", verbose=0)).run(conv_tol=1e-12)


@pytest.fixture(scope="session")
def h4_file(h4, tmp_path_factory):
    path = tmp_path_factory.mktemp("molecule") / "h4.fcidump"
    fcidump.from_scf(h4, str(path))
    return path
