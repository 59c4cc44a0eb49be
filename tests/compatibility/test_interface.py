"""All that a release's user docs show is still there. More may have been added."""

import ast
import contextlib
import inspect
import json
import shlex
from pathlib import Path

import pytest
import typer

import hamsim_compiler as hc
from hamsim_compiler.cli.commands import app
from hamsim_compiler.cli.flags import with_optional_values
from hamsim_compiler.driver.options import checked, owners
from tests.compatibility import interface

STORED = sorted(Path(__file__).parents[1].glob("data/*/interface.json"))


@pytest.fixture(params=STORED, ids=lambda path: path.parent.name)
def release(request):
    shown = request.param.with_name("examples.json")
    return json.loads(request.param.read_text()) | json.loads(shown.read_text())


def broken_arguments(old, new):
    """The names of those that make a call of the old signature fail, or mean something else."""
    gone = [
        each[0]
        for place, each in enumerate(old)
        if each not in (new[place : place + 1] if "POSITIONAL" in each[1] else new)
    ]
    required = (each for each in new if each[2] is None and not each[1].startswith("VAR_"))
    return gone + [each[0] for each in required if each not in old]


@pytest.mark.parametrize(
    ("changed", "broken"),
    [
        (lambda a, b=1, c=2, *, d=3, **more: None, []),
        (lambda b, a=1: None, ["a", "b", "b"]),
        (lambda a, b=2: None, ["b"]),
        (lambda a, b=1, *, c: None, ["c"]),
    ],
)
def test_a_changed_signature_is_noticed(changed, broken):
    old = interface.arguments(lambda a, b=1: None)
    assert broken_arguments(old, interface.arguments(changed)) == broken


def test_the_reference_page_s_names_keep_their_arguments_and_members(release):
    for name, old in release["names"].items():
        new = interface.described(name)
        if "arguments" in new:
            assert broken_arguments(old["arguments"], new["arguments"]) == [], name
        members = dict.fromkeys(old.get("fields", ())) | old.get("members", {})
        for member, arguments in members.items():
            found = new["members"][member]
            assert (found is None) == (arguments is None), (name, member)
            assert broken_arguments(arguments or [], found or []) == [], (name, member)


def test_the_docs_command_lines_are_still_accepted(release):
    commands = typer.main.get_command(app).commands
    assert release["commands"]
    for line in release["commands"]:
        name, *words = with_optional_values(shlex.split(line))
        given = commands[name].make_context(name, words).params
        checked({key: value for key, value in given.items() if key in owners() and value})


def test_the_docs_calls_are_still_accepted(release):
    assert release["calls"]
    for text in release["calls"]:
        call, keywords = ast.parse(text).body[0].value, {}
        for each in (each for each in call.keywords if each.arg):
            keywords[each.arg] = None  # A variable's value is not known here.
            with contextlib.suppress(ValueError):
                keywords[each.arg] = ast.literal_eval(each.value)
        signature = inspect.signature(getattr(hc, call.func.attr))
        checked(signature.bind_partial(*call.args, **keywords).arguments.get("options", {}))


def test_commands_keep_their_flags(release):
    flags = interface.flags()
    for command, old in release["flags"].items():
        assert set(old) - set(flags[command]) == set(), command


def test_options_keep_their_values_and_defaults(release):
    values = interface.values()
    for name, old in release["values"].items():
        assert set(old) - set(values[name]) == set(), name
        if name in owners():
            # A word for the default may be held as None, which keeps it out of recipes.
            assert [getattr(checked({name: word}), name) or word for word in old] == old
    defaults = {name: old for name, old in release["defaults"].items() if name in owners()}
    assert defaults.items() <= interface.listed("Default").items()


@pytest.mark.parametrize("command", interface.COMMANDS)
def test_records_keep_their_keys(release, command):
    assert set(release["keys"].get(command, ())) - set(interface.json_keys(command)) == set()
