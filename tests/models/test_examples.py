"""The worked examples in the models' docstrings. Each says where its value comes from."""

import doctest
import importlib
import pkgutil

import pytest
from cryoval import models
from cryoval.models.declare import Model

FAMILIES = [found.name for found in pkgutil.iter_modules(models.__path__) if found.ispkg]
FAMILIES.remove("signals")  # statistics that the reductions share, and no family of models


def examples_in(module):
    """doctest passes over a declared model, since it is no function."""
    finder = doctest.DocTestFinder()
    yield from finder.find(module)
    for declared in vars(module).values():
        if isinstance(declared, Model) and declared.function.__module__ == module.__name__:
            yield from finder.find(declared.function, declared.name, module)


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_has_worked_examples_that_hold(family):
    package, runner = importlib.import_module(f"cryoval.models.{family}"), doctest.DocTestRunner()
    worked = [
        example
        for found in pkgutil.iter_modules(package.__path__, f"{package.__name__}.")
        for example in examples_in(importlib.import_module(found.name))
        if example.examples
    ]
    assert len(worked) >= 2
    assert [example.name for example in worked if runner.run(example).failed] == []
