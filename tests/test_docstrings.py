"""help() describes every public function and class: its parameters, and an example that works.

Each example runs in an empty folder that has the files of `a_users_files`. It may use `np`, and the public names of its
own package.
"""

import doctest
import inspect
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from campaigns import TANK, write_run

PACKAGES = {
    name: import_module(f"wavetank.{name}") for name in ("analysis", "calibration", "offshore", "tank", "theory")
}
PUBLIC = [f"{package}.{name}" for package, module in PACKAGES.items() for name in module.__all__]


def public_object(path):
    package, name = path.split(".")
    return getattr(PACKAGES[package], name)


def section(docstring, *titles):
    """Return the text of the numpydoc sections that have these titles."""
    lines, text, inside = docstring.splitlines(), [], False
    for line, following in zip(lines, [*lines[1:], ""], strict=True):
        if following.startswith("---"):
            inside = line in titles
        elif inside:
            text.append(line)
    return "\n".join(text)


def undescribed(names, docstring, *titles):
    entries = [line for line in section(docstring, *titles).splitlines() if not line.startswith(" ")]
    described = {name.strip(" *") for entry in entries for name in entry.partition(" :")[0].split(",")}
    return [
        name for name in names if name not in described and not name.startswith("_") and name not in ("self", "cls")
    ]


@pytest.fixture(scope="module")
def a_users_files(tmp_path_factory):
    """A tank.toml and a run.csv: regular waves of 1.2 s that pass a structure, as `campaigns.write_run` builds them."""
    folder = tmp_path_factory.mktemp("examples")
    (folder / "tank.toml").write_text(TANK)
    write_run(folder / "run.csv", period=1.2, seed=0)
    return folder


@pytest.mark.parametrize("path", PUBLIC)
def test_every_parameter_is_described(path):
    public = public_object(path)
    functions = [public]
    if inspect.isclass(public):
        functions = [getattr(public, name) for name in vars(public) if not name.startswith("_")]
    for function in filter(inspect.isroutine, functions):
        if not getattr(function, "__module__", "").startswith("wavetank") or function.__name__.startswith("model_"):
            continue
        parameters = inspect.signature(function).parameters
        docstring = inspect.getdoc(function) or ""
        assert docstring, function
        assert undescribed(parameters, docstring, "Parameters", "Other Parameters") == [], function


@pytest.mark.parametrize("path", PUBLIC)
def test_the_example_works(path, a_users_files, tmp_path, monkeypatch, quick, converting_here):
    shutil.copytree(a_users_files, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    package = PACKAGES[path.partition(".")[0]]
    names = {name: getattr(package, name) for name in package.__all__} | {"np": np, "Path": Path}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(public_object(path)), names, path, None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_a_parameter_that_is_left_out_is_noticed():
    docstring = "Parameters\n----------\nperiod, depth : float\n    gravity\n\nReturns\n-------\ncurrent"
    assert undescribed(["period", "depth", "gravity", "current"], docstring, "Parameters") == ["gravity", "current"]
