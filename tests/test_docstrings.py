"""Every public function and class is documented for a stranger, and every example in a docstring runs."""

import doctest
import importlib
import inspect
import re

import pytest

from tests.helpers import PUBLIC_MODULES, ROOT


def public_objects():
    for name in PUBLIC_MODULES:
        module = importlib.import_module(name)
        for public in module.__all__:
            value = getattr(module, public)
            if inspect.isfunction(inspect.unwrap(value)) or inspect.isclass(value):
                yield pytest.param(value, id=f"{name}.{public}")


def modules_with_examples():
    for package in ("lda", "enumerate", "verify"):
        for path in sorted((ROOT / package).rglob("*.py")):
            if ">>> " in path.read_text(encoding="utf-8"):
                yield ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


@pytest.mark.parametrize("value", list(public_objects()))
def test_a_public_docstring_has_an_example_and_every_argument(value):
    assert ">>> " in value.__doc__
    if not inspect.isclass(value) or "__init__" in vars(value):
        arguments = [name for name in inspect.signature(value).parameters if not name.startswith("_")]
        described = re.findall(r"^\s+\**(\w+(?:, \w+)*): ", value.__doc__, re.MULTILINE)
        assert set(arguments) <= set(", ".join(described).split(", "))


@pytest.mark.slow
@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_the_examples_in_docstrings_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(importlib.import_module(name), optionflags=doctest.ELLIPSIS, verbose=False)
    assert outcome.attempted > 0
    assert outcome.failed == 0
