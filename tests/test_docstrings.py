"""The docstrings are the reference, so each public name has a whole one. pytest runs their examples."""

import inspect
import re

import pytest

import pepregion
from pepregion import gallery

NAMES = [getattr(pepregion, name) for name in pepregion.__all__] + [getattr(gallery, name) for name in gallery.__all__]
PUBLIC = [item for item in NAMES if callable(item) and item.__module__ != "pepregion.errors"]
METHODS = [
    method
    for kind in filter(inspect.isclass, PUBLIC)
    for name, method in inspect.getmembers(kind, callable)
    if not name.startswith("_")
]


@pytest.mark.parametrize("item", PUBLIC + METHODS, ids=lambda item: item.__qualname__)
def test_each_parameter_and_result_is_described(item):
    text, signature = inspect.getdoc(item), inspect.signature(item)
    described = {name for line in re.findall(r"(?m)^(\w[\w, ]*) : ", text) for name in line.split(", ")}
    assert {name for name in signature.parameters if name != "self" and not name.startswith("_")} <= described
    if not inspect.isclass(item) and signature.return_annotation != "None":
        assert "Returns\n-------" in text
    assert item in METHODS or "Examples\n--------\n>>>" in text
