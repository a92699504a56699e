"""Leave some variants of a test to `pytest -m thorough`, where a plain one already covers most of their ground."""

import pytest


def variants(cases, *, thorough):
    """Return the cases for `parametrize`. Those in `thorough` get that mark, and a tuple is several arguments."""
    assert all(case in cases for case in thorough)
    return [
        pytest.param(*(case if isinstance(case, tuple) else [case]), marks=[pytest.mark.thorough] * (case in thorough))
        for case in cases
    ]
