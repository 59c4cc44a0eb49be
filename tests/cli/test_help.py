import re
import shlex

import pytest
import typer

import hamsim_compiler as hc
from hamsim_compiler.cli.commands import app
from hamsim_compiler.cli.flags import with_optional_values
from hamsim_compiler.cli.main import main
from hamsim_compiler.driver.options import owners, parsed
from hamsim_compiler.options import Options

COMMANDS = typer.main.get_command(app).commands


@pytest.fixture
def sections(capsys):
    def of(name):
        assert main([name, "--help"]) == 0
        return dict(re.findall(r"^(\w.*):\n((?:  .*\n)+)", capsys.readouterr().out, re.M))

    return of


def flags_in(text):
    return re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.M)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_flag_is_listed_once_and_the_main_ones_first(name, sections):
    found = sections(name)
    own = [flag for each in COMMANDS[name].params for flag in each.opts if flag[:2] == "--"]
    assert sorted(flags_in("".join(found.values()))) == sorted([*own, "--help"])
    assert list(found)[:2] == ["Arguments", "Main options"] and list(found)[-1] == "Examples"
    assert len(flags_in(found["Main options"])) < 8
    # A flag that was given no group would land among the methods' own.
    details = "".join(text for title, text in found.items() if title.startswith("Details"))
    listed = {flag[2:].replace("-", "_") for flag in flags_in(details)}
    assert listed <= owners().keys() - Options.model_fields.keys()


@pytest.mark.parametrize("name", COMMANDS)
def test_the_examples_parse_and_their_options_go_together(name, sections):
    for line in sections(name)["Examples"].splitlines():
        program, command, *words = shlex.split(line)
        assert (program, command) == ("hamsim", name)
        given = COMMANDS[name].make_context(name, with_optional_values(words)).params
        options = {key: value for key, value in given.items() if key in owners() and value}
        for grouping in options.pop("grouping", ()) if name == "errors" else ():
            parsed({"grouping": grouping})
        parsed(options)


def test_the_default_error_in_the_help_is_the_one_used():
    used = {"compile": hc.compile("h2").report.error.target, "estimate": hc.estimate("h2").error}
    for name, error in used.items():
        (text,) = (each.help for each in COMMANDS[name].params if each.name == "error")
        assert text.endswith(f"Default: {error}.")
