import itertools
from pathlib import Path

import h5py
import numpy as np
import openfermion as of
import pytest
import yaml
from pyscf import ao2mo, fci, gto, mcscf, scf

import hamsim_compiler as hc
from hamsim_compiler.frontend import load
from hamsim_compiler.options import Options


@pytest.fixture(scope="module")
def field():
    return scf.RHF(gto.M(atom="Li 0 0 0; H 0 0 1.5", verbose=0)).run(conv_tol=1e-12)


@pytest.fixture(scope="module")
def arrays(field):
    h1 = field.mo_coeff.T @ field.get_hcore() @ field.mo_coeff
    eri = ao2mo.restore(1, ao2mo.full(field.mol, field.mo_coeff), 6)
    return {"h1": h1, "eri": eri, "ecore": field.energy_nuc()}


@pytest.fixture(scope="module")
def exact(field):
    return pytest.approx(fci.FCI(field).kernel()[0], abs=1e-7)


@pytest.fixture(scope="module")
def rotating(arrays):
    """The integrals with the two π orbitals turned into those of angular momentum ±1."""
    u = np.eye(6, dtype=complex)
    u[3:5, 3:5] = np.array([[1, 1], [1j, -1j]]) / np.sqrt(2)
    eri = np.einsum("pqrs,pa,qb,rc,sd->abcd", arrays["eri"], *[u.conj(), u] * 2, optimize=True)
    assert np.abs(eri.imag).max() < 1e-10 < np.abs(eri - eri.transpose(1, 0, 2, 3)).max()
    return arrays | {"h1": (u.conj().T @ arrays["h1"] @ u).real, "eri": eri.real}


@pytest.fixture(params=["h5", "npz"])
def save(request, tmp_path):
    def saved(named):
        path = tmp_path / f"integrals.{request.param}"
        if request.param == "npz":
            np.savez(path, **named)
        else:
            with h5py.File(path, "w") as file:
                file.update(named)
        return path

    return saved


@pytest.mark.parametrize(
    ("names", "layout"),
    [
        ("h0 eri ecore", lambda eri: eri),
        ("h1 h2 h0", lambda eri: ao2mo.restore(4, eri, 6)),
        ("hcore ERI e_nuc", lambda eri: ao2mo.restore(8, eri, 6)),
        ("h1e h2e constant", lambda eri: eri.transpose(0, 2, 1, 3)),
        ("one_body two_body nuclear_repulsion", lambda eri: eri.transpose(0, 2, 3, 1)),
    ],
)
def test_arrays_by_any_name_and_in_any_layout(save, arrays, exact, names, layout):
    values = arrays["h1"], layout(arrays["eri"]), arrays["ecore"]
    path = save(dict(zip(names.split(), values, strict=True)))
    assert hc.inspect(path, electrons=4, ground=True).ground_energy == exact


@pytest.mark.parametrize("axes", [(0, 1, 2, 3), (0, 2, 1, 3), (0, 2, 3, 1)])
def test_fourfold_arrays_keep_their_symmetry(save, rotating, axes):
    found = load(save(rotating | {"eri": rotating["eri"].transpose(axes)})).hamiltonian
    assert np.allclose(found.two_body[0], rotating["eri"])


def test_an_order_that_does_not_show_is_asked_for(save, rotating):
    size = len(rotating["eri"])
    skewed = rotating["eri"] + 0.1 * np.einsum(
        "p,pq,pr,ps->pqrs", np.arange(size), *[np.eye(size)] * 3
    )
    arrays = rotating | {"eri": skewed.transpose(0, 2, 1, 3)}
    with pytest.raises(hc.InputError, match="entry named order"):
        load(save(arrays))
    assert np.allclose(load(save(arrays | {"order": "physicists"})).hamiltonian.two_body[0], skewed)


def test_electrons(save, arrays, field, caplog):
    path = save(arrays)
    assert hc.inspect(path).electrons is None
    assert "set electrons" in caplog.text
    with pytest.raises(hc.InputError, match="set electrons"):
        hc.inspect(path, frozen_core=True)
    assert hc.inspect(path, electrons=4, frozen_core=True).modes == 10
    found = hc.inspect(path, electrons=4, active_space=(2, 2), ground=True)
    assert found.ground_energy == pytest.approx(mcscf.CASCI(field, 2, 2).kernel()[0])
    for counts in ({"nelec": [3, 1]}, {"nelec": 4, "ms2": 2}, {"active_nalpha": 3, "nbeta": 1}):
        found = hc.inspect(path := save(arrays | counts))
        assert (found.electrons, found.spin) == (4, 2)
    assert hc.inspect(path, electrons=3).electrons == 3
    assert "electrons 3 overrides the 4" in caplog.text


def test_bad_arrays(save, arrays):
    one, two = of.chem.molecular_data.spinorb_from_spatial(
        arrays["h1"], arrays["eri"].transpose(0, 2, 3, 1)
    )
    for change, message in [
        ({"h1": one, "eri": two / 2}, "spin orbitals"),
        ({"h1": np.triu(arrays["h1"])}, "not Hermitian"),
        ({"h1": np.array([arrays["h1"]] * 2)}, "unrestricted"),
        ({"h0": arrays["h1"]}, "keep one"),
        ({"eri": np.zeros(7)}, "do not fit"),
        ({"eri": arrays["eri"] * np.nan}, "NaN"),
        ({"ecore": "one"}, "numbers"),
        ({"overlap": np.ones((6, 6))}, "molecular orbitals"),
        ({"nelec": 3.5}, "whole numbers"),
    ]:
        with pytest.raises(hc.InputError, match=message):
            load(save(arrays | change))


def test_hdf5_groups_attributes_and_checkpoints(tmp_path, arrays, field):
    with h5py.File(path := tmp_path / "two.h5", "w") as file:
        file.attrs["nelec"] = 4
        for group in "ab":
            file.create_group(group).update(arrays)
    with pytest.raises(hc.InputError, match="the keys are a, b"):
        load(path)
    assert hc.inspect(path, key="b").reference_energy == pytest.approx(field.e_tot)
    scf.RHF(field.mol).run(chkfile=str(tmp_path / "chk"))
    with pytest.raises(hc.InputError, match="PySCF checkpoint"):
        load(tmp_path / "chk")


def test_femoco_as_openfermion_ships_it():
    path = Path(of.__file__).parent / "resource_estimates/integrals/eri_reiher.h5"
    system = load(path, Options(electrons=54, active_space=(4, 4)))
    assert (system.num_modes, system.reference.sum()) == (8, 4)


def broombridge(arrays, version="0.2", symmetry="eightfold", unit=1.0):
    def listed(tensor, is_kept):
        places = (k for k in itertools.product(range(6), repeat=tensor.ndim) if is_kept(*k))
        rows = [[*(i + 1 for i in k), float(tensor[k] * unit)] for k in places]
        rows = [row for row in rows if abs(row[-1]) > 1e-12]
        if version == "0.3":
            rows = [{"key": row[:-1], "value": row[-1]} for row in rows]
        return {"format": "sparse", "units": "hartree" if unit == 1 else "ev", "values": rows}

    is_kept = {
        "eightfold": lambda p, q, r, s: p >= q and r >= s and (p, q) >= (r, s),
        "fourfold": lambda p, q, r, s: (
            (p, q, r, s) >= max((r, s, p, q), (q, p, s, r), (s, r, q, p))
        ),
        "trivial": lambda *_: True,
    }[symmetry]
    two = listed(arrays["eri"], is_kept) | {"index_convention": "mulliken"}
    if version == "0.3":
        two["symmetry"] = {"permutation": symmetry}
    problem = {
        "coulomb_repulsion": {"units": "hartree", "value": float(arrays["ecore"]) - 2},
        "energy_offset": {"units": "hartree", "value": 2.0},
        "hamiltonian": {
            "one_electron_integrals": listed(arrays["h1"], lambda p, q: p >= q),
            "two_electron_integrals": two,
        },
        "n_electrons": 4,
        "n_orbitals": 6,
    }
    key = "integral_sets" if version == "0.1" else "problem_description"
    return yaml.safe_dump({"format": {"version": version}, key: [problem]}, default_flow_style=None)


@pytest.mark.parametrize(("version", "unit"), [("0.1", 1), ("0.2", 27.211386246), ("0.3", 1)])
def test_broombridge(write, arrays, exact, version, unit):
    path = write(broombridge(arrays, version, unit=unit))
    assert hc.inspect(path, ground=True).ground_energy == exact


@pytest.mark.parametrize("symmetry", ["fourfold", "trivial"])
def test_broombridge_with_less_symmetry(write, rotating, symmetry):
    found = load(write(broombridge(rotating, "0.3", symmetry))).hamiltonian
    assert np.allclose(found.two_body[0], rotating["eri"])


def test_bad_broombridge(write, arrays):
    text = broombridge(arrays)
    for damaged, message in [
        (text.replace("mulliken", "dirac"), "must be mulliken"),
        (text.replace("hartree", "kelvin"), "hartree or ev"),
        (text.replace("[1, 1, 1, 1,", "[0, 0, 0, 0,"), "counted from 1"),
        (text.replace("n_orbitals: 6", "n_orbitals: 5"), "n_orbitals is 5"),
        (text.replace("value: 2.0", "value: !!python/name:math.pi ''"), "a real number"),
        (text[: text.index("[2, 2, 2, 2") + 5], "line .*cut off"),
        (text + "- {}\n", "2 problems"),
        ("problem_description: " + "[" * 99, "too deeply"),
        (text.replace("[2, 1, 1, 1,", "[1, 1, 1, 1,"), "differs from one"),
    ]:
        with pytest.raises(hc.InputError, match=message):
            load(write(damaged))
