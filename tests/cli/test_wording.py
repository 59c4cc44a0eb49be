import json

import pytest

import hamsim_compiler as hc
from hamsim_compiler.cli.main import main
from hamsim_compiler.cli.wording import with_flag_names
from hamsim_compiler.driver.options import checked, merged, owners


@pytest.mark.parametrize(
    "message",
    [
        "try --taper, --frozen-core or --active-space",
        "--electrons and --spin do not apply to an operator on qubits; set --initial-state",
        "the file's spin does not fit, so --unit does not apply; set --steps to auto",
        "--formula 'qdrift' cannot aim at --max-two-qubit; give --steps",
        "--rates applies to --formula multirate or split, not 'auto'",
        "'set spin; active_space.txt': --key applies to HDF5 files only",
        """line 1 is taken as a title: "Ann's frozen_core run; set time to 2\"""",
        "observable 'Z0': it is cut off at 'try taper, frozen_core",
        "choose an operator with --key; the keys are mode_order, set spin",
        "A state with spin 2 is lower; allow a larger error, a shorter time or more steps.",
        "Ordering 'free' needs synthesis, so it takes no ancillas or measurements.",
        "the key 'a' is not read, and PySCF has no basis 'b'; see data/active_space or time.py",
    ],
)
def test_only_the_names_of_options_become_flags(message):
    plain = " ".join(
        word[2:].replace("-", "_") if word.startswith("--") else word for word in message.split()
    )
    assert with_flag_names(plain, list(owners())) == message


def test_tables_name_flags_but_recipes_and_json_keep_keywords(tmp_path, capsys):
    line = "compile hubbard-3x2 --steps 1 --order 1 --guarantee none --effort 0"
    assert main(line.split()) == 0 and "--mode-order 'auto'" in capsys.readouterr().out
    assert main([*line.split(), "--json"]) == 0
    assert any("mode_order 'auto'" in n for n in json.loads(capsys.readouterr().out)["notes"])
    (recipe := tmp_path / "r.toml").write_text("active_space = 2")
    assert main(["inspect", "h2", "--config", str(recipe)]) == 2
    assert "'r.toml': active_space must be" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "typed", "meant"),
    [
        ("mapping", "jw", "jordan-wigner"),
        ("mapping", "BK", "bravyi-kitaev"),
        ("mapping", "bravyi_kitaev", "bravyi-kitaev"),
        ("mapping", "JordanWigner", "jordan-wigner"),
        ("gateset", "Clifford_T", "clifford+t"),
        ("formula", "qDRIFT", "qdrift"),
        ("grouping", "FC-SI", "fc-si"),
        ("max_two_qubit", "2.5E+3", 2500),
        ("time", "1.25e1", 12.5),
        ("basis", "JW", "JW"),
    ],
)
def test_values_are_read_as_people_type_them(name, typed, meant):
    assert getattr(checked({name: typed}), name) == meant


def test_another_spelling_overrides_nothing_in_a_recipe():
    stored = {"grouping": "cdf", "rank": 3}
    assert merged(stored, {"grouping": "CDF"}) == stored


def test_a_short_name_is_stored_in_full(tmp_path):
    (recipe := tmp_path / "r.toml").write_text('mapping = "bk"\nsteps = 1')
    assert hc.compile("h2", config=recipe).report.recipe["mapping"] == "bravyi-kitaev"
    with pytest.raises(hc.InputError, match="set spin to the multiplicity less 1"):
        hc.inspect("h2", multiplicity=3)
