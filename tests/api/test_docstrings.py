import dataclasses
import doctest
import inspect
import re

import pytest

import hamsim_compiler as hc

FUNCTIONS = [name for name in hc.__all__ if inspect.isfunction(getattr(hc, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_argument_and_the_result_are_described(name):
    function = getattr(hc, name)
    sections = dict(re.findall(r"^(\w+):\n((?: .*\n?)+)", inspect.getdoc(function), re.M))
    assert {"Args", "Returns", "Examples"} <= sections.keys()
    described = re.findall(r"^    \**(\w+):", sections["Args"], re.M)
    assert described == list(inspect.signature(function).parameters)
    assert f"hc.{name}(" in sections["Examples"]


@pytest.mark.parametrize("name", [n for n in hc.__all__ if inspect.isclass(getattr(hc, n))])
def test_each_field_and_each_methods_argument_is_described(name):
    def described(owner, section):
        text = inspect.getdoc(owner).partition(f"{section}:\n")[2].partition("\n\n")[0]
        return re.findall(r"^    (\w+):", text, re.M)

    own = getattr(hc, name)
    if dataclasses.is_dataclass(own):
        assert described(own, "Attributes") == [field.name for field in dataclasses.fields(own)]
    for key, method in inspect.getmembers(own, inspect.isfunction):
        if not key.startswith("_"):
            assert described(method, "Args") == list(inspect.signature(method).parameters)[1:]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HAMSIM_JOBS", str(tmp_path / "jobs"))
    example = doctest.DocTestParser().get_doctest(getattr(hc, name).__doc__, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed
