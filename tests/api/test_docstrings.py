"""Every public function and method says what it takes, returns and raises. pytest runs their examples as doctests."""

import inspect
import re

import pytest

import dcore_spark
from dcore_spark import Decomposition, Series, kernels

FUNCTIONS = [one for name in dcore_spark.__all__ if inspect.isfunction(one := getattr(dcore_spark, name))]
METHODS = [
    getattr(member, "fget", member)
    for kind in (Decomposition, Series, kernels.Skylines)
    for name, member in vars(kind).items()
    if (inspect.isfunction(member) or isinstance(member, property)) and (name[0] != "_" or name == "__getitem__")
]
CANNOT_FAIL = {"frontier", "release", "to_dict"}


@pytest.mark.parametrize("function", [*FUNCTIONS, kernels.skylines, *METHODS], ids=lambda one: one.__qualname__)
def test_a_docstring_is_complete(function):
    text, signature = inspect.getdoc(function), inspect.signature(function)
    arguments = re.search(r"^Args:\n(.*?)\n\n", text, re.DOTALL | re.MULTILINE)
    documented = re.findall(r"^    \**(\w+):", arguments[1], re.MULTILINE) if arguments else []
    assert documented == [name for name in signature.parameters if name != "self"]
    assert ("\nReturns:\n" in text) == (signature.return_annotation is not None)
    assert ("\nRaises:\n" in text) == (function.__name__ not in CANNOT_FAIL)
    assert "\nExample:\n    >>> " in text
