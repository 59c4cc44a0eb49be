import pytest

import hamsim_compiler as hc
from hamsim_compiler import InputError
from hamsim_compiler.driver.options import checked, options_of
from hamsim_compiler.frontend.recipes import Recipe, read_recipe
from hamsim_compiler.options import Options

TOML = 'time = -0.5\nerror = 1.5e-3\nmapping = "parity"\ntaper = true\nactive_space = [2,3]\n'
EXPECTED = Options(time=-0.5, error=1.5e-3, mapping="parity", taper=True, active_space=(2, 3))


@pytest.mark.parametrize(
    "text", [TOML, EXPECTED.model_dump_json(indent=1) + "\n"], ids=["toml", "json"]
)
def test_however_it_was_saved(write, saved_as, text):
    assert Options.parse(read_recipe(write(saved_as(text))).options) == EXPECTED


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
    assert Options.parse(read_recipe(write(text)).options) == EXPECTED


@pytest.mark.parametrize(
    "first", ["steps 3", "stpes 3", "steps: 3", "prepare", "[options]", "frozen core = true"]
)
def test_a_damaged_setting_is_not_taken_for_a_title(write, first):
    with pytest.raises(InputError):
        checked(read_recipe(write(f"{first}\n{TOML}")).options)


@pytest.mark.parametrize("header", ["", "format = 1\n", 'format = 2\ndocument = "recipe"\n'])
def test_a_typed_recipe_means_what_its_keywords_mean(write, header):
    typed = {"steps": 2, "seed": 1, "synthesis": "ladder", "ancillas": 2}
    typed |= {"gateset": "clifford+t", "synthesis_error": 1e-4}
    path = write(header + "\n".join(f"{name} = {value!r}" for name, value in typed.items()))
    assert options_of(read_recipe(path), {}) == options_of(Recipe(), typed)
    assert hc.inspect("H 0 0 0; H 0 0 0.74; H 50 0 0; H 50 0 0.74", config=path).terms == 61


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 3\nnew_option = 1", "has format 3.*needs an upgrade"),
        ('{"format": 3, "document": "report", "recipe": {}}', "has format 3.*needs an upgrade"),
        ('document = "scan"\ninputs = ["h2"]', "it is a scan"),
        ('document = "recipes"', "unknown document.*'recipe'"),
        ('{"format": 2, "document": "report"}', "holds no recipe"),
    ],
)
def test_another_format_or_kind_of_file_is_named(write, text, message):
    with pytest.raises(InputError, match=message):
        read_recipe(write(text))
