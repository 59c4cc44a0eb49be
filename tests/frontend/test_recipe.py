import pytest

from hamsim_compiler import InputError
from hamsim_compiler.driver.options import checked
from hamsim_compiler.frontend.recipes import read_recipe
from hamsim_compiler.options import Options

TOML = 'time = -0.5\nerror = 1.5e-3\nmapping = "parity"\ntaper = true\nactive_space = [2,3]\n'
EXPECTED = Options(time=-0.5, error=1.5e-3, mapping="parity", taper=True, active_space=(2, 3))


@pytest.mark.parametrize(
    "text", [TOML, EXPECTED.model_dump_json(indent=1) + "\n"], ids=["toml", "json"]
)
def test_however_it_was_saved(write, saved_as, text):
    assert Options.parse(read_recipe(write(saved_as(text)))) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        TOML.replace(".", ","),
        TOML.replace('"', "").replace("[2,3]", "2,3"),
        TOML.replace(".", ",").replace("\n", ";\n"),
        "time;-0,5\nerror;0,0015\nmapping;parity\ntaper;TRUE\nactive_space;2,3\n;\n",
        TOML.replace(
            '"parity"', "\N{LEFT DOUBLE QUOTATION MARK}parity\N{RIGHT DOUBLE QUOTATION MARK}"
        ),
    ],
)
def test_spellings(write, text):
    assert Options.parse(read_recipe(write(text))) == EXPECTED


@pytest.mark.parametrize(
    "first", ["steps 3", "stpes 3", "steps: 3", "prepare", "[options]", "frozen core = true"]
)
def test_a_damaged_setting_is_not_taken_for_a_title(write, first):
    with pytest.raises(InputError):
        checked(read_recipe(write(f"{first}\n{TOML}")))
