"""What the user docs show of whichever hamsim is imported, as plain data."""

import ast
import contextlib
import dataclasses
import functools
import inspect
import io
import json
import re
import shlex
import tempfile
from pathlib import Path

import typer

import hamsim_compiler as hc
from hamsim_compiler.cli.commands import app
from hamsim_compiler.cli.main import main
from hamsim_compiler.options import FIGURES, STAGES, TRIALS

# The docs show how to make these. The other classes are results, which users only read.
MADE_BY_USERS = ("BlackBox", "Oracle")
# The reports of `compile` and `estimate` are stored whole.
COMMANDS = {
    "inspect": "inspect h2 --ground",
    "verify": "verify h2",
    "errors": "errors h2 --grouping fc-si --bounds",
    "run": "run h2 --shots 20 --times 0.5,1 --post-select",
    "run on a device": "run h2 --shots 20 --observable energy --backend 0-1,1-2,2-3",
    "phase estimation": "run h2 --shots 20 --phase-estimation --taper --error 0.05",
    "scan": "scan scan.toml --workers 1",
}


def arguments(function):
    """Each as [name, kind, default], with None for no default."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def described(name):
    """What the reference page shows of a name: its arguments, or its attributes and methods."""
    found = getattr(hc, name)
    if not inspect.isclass(found):
        return {"arguments": arguments(found)} if callable(found) else {}
    members = {
        key: arguments(member) if inspect.isfunction(member) else None
        for key, member in inspect.getmembers(found)
        if not key.startswith("_")
    }
    if dataclasses.is_dataclass(found):
        members |= dict.fromkeys(field.name for field in dataclasses.fields(found))
    return {"members": members} | ({"arguments": arguments(found)} if name in MADE_BY_USERS else {})


def examples(root):
    """The command lines and the calls in a checkout's README, user docs, recipes and notebooks."""
    pages = sorted([root / "README.md", *root.glob("docs/**/*.md"), *root.glob("configs/*")])
    text = "\n".join(page.read_text() for page in pages if page.name != "architecture.md")
    lines = re.findall(r"(?m)^#? *hamsim (.*)", "".join(re.findall(r"(?s)```sh\n.*?```", text)))
    lines += re.findall(r"(?m)^# +hamsim (.*)", text)
    programs = re.findall(r"(?s)```python\n(.*?)```", text)
    for notebook in sorted(root.glob("notebooks/*.ipynb")):
        cells = json.loads(notebook.read_text())["cells"]
        programs += ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    trees = (ast.parse(re.sub(r"(?m)^[%!].*", "", program)) for program in programs)
    calls = {
        ast.unparse(node)
        for tree in trees
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and re.fullmatch(r"hc\.\w+", ast.unparse(node.func))
    }
    commands = {shlex.join(shlex.split(line, comments=True)) for line in lines}
    return {"commands": sorted(commands), "calls": sorted(calls)}


def parameters():
    return {name: each.params for name, each in typer.main.get_command(app).commands.items()}


def flags():
    """For each command, its flags. One that takes a value ends in `=`."""
    return {
        command: [
            flag + ("" if getattr(each, "is_flag", False) else "=")
            for each in own
            for flag in each.opts + each.secondary_opts
        ]
        for command, own in parameters().items()
    }


def listed(heading):
    """For each option, what its help gives under this heading."""
    found = {
        each.name: re.search(rf"{heading}: (.*?)\.( |$)", each.help or "")
        for each in parameters()["compile"]
    }
    return {name: match[1] for name, match in found.items() if match}


def values():
    words = {name: text.split(", ") for name, text in listed("One of").items()}
    return words | {"figure": FIGURES, "emit": STAGES, "trial": TRIALS}


def key_paths(data, path=""):
    """Every key, nested ones as `outer.inner`. Outcomes of measurements are data, not keys."""
    if isinstance(data, list):
        return {found for item in data for found in key_paths(item, path)}
    if not isinstance(data, dict):
        return set()
    inner = {path + key: value for key, value in data.items() if not re.fullmatch("[01 ]+", key)}
    return set(inner).union(*(key_paths(value, f"{key}.") for key, value in inner.items()))


@functools.cache
def json_keys(name):
    """Of what one of the commands prints."""
    with tempfile.TemporaryDirectory() as elsewhere, contextlib.chdir(elsewhere):
        Path("scan.toml").write_text('inputs = "h2"\ncommands = ["compile", "inspect"]')
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            assert main([*COMMANDS[name].split(), "--json"]) == 0
    return sorted(key_paths(json.loads(printed.getvalue())))
