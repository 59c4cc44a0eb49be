"""The examples in the README, the docs and the recipes all run."""

import re
import shlex
from pathlib import Path

import pytest

import hamsim_compiler as hc
from hamsim_compiler.cli.main import main
from hamsim_compiler.driver.options import owners

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "configs").symlink_to(ROOT / "configs")


def blocks(page):
    return re.findall(r"```(sh|python)\n(.*?)```", page.read_text(), re.S)


def name_of(page):
    return str(page.relative_to(ROOT))


def run(line):
    assert main(shlex.split(line, comments=True)[1:]) == 0, line


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=name_of)
def test_examples(page):
    names = {"hc": hc}
    for language, code in blocks(page):
        if language == "python":
            exec(code, names)
        else:
            for line in re.findall(r"^hamsim .*", code, re.M):
                run(line)


@pytest.mark.parametrize("recipe", sorted(ROOT.glob("configs/*.toml")), ids=lambda path: path.name)
def test_recipes(recipe):
    lines = re.findall(r"^# +(hamsim .*)", recipe.read_text(), re.M)
    assert lines
    for line in lines:
        run(line.replace(" lih ", " h2 "))
    if recipe.stem.endswith("scan"):
        assert all(row["message"] is None for row in hc.scan(recipe).rows)
    else:
        assert hc.verify("h2", config=recipe).passed


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_public_name_and_option_is_documented():
    api, options = ((ROOT / f"docs/{name}.md").read_text() for name in ("api", "options"))
    assert [name for name in hc.__all__ if not re.search(rf"\b{name}\b", api)] == []
    assert [name for name in owners() if f"`{name}`" not in options] == []
