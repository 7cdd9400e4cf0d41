"""Gives the `slow` marker to every test that starts a server or another program.

Property tests get it too, because each takes seconds.

A test is slow if its code, a fixture of its own, or a helper that they call names one of STARTERS.
Should that miss a test, `require_marker` fails it when it does start a program.
"""

import inspect
from functools import cache
from types import CodeType

import pytest
from hypothesis import is_hypothesis_test

STARTERS = {"program", "running", "CIRCUIT_SLA", "subprocess"}

_current_test = None


@pytest.hookimpl(tryfirst=True)  # before -m chooses by marker
def pytest_collection_modifyitems(items):
    for item in items:
        fixtures = [each[-1].func for each in item._fixtureinfo.name2fixturedefs.values()]
        if is_hypothesis_test(item.function) or starts_a_program(item.function, *fixtures):
            item.add_marker(pytest.mark.slow)


@pytest.hookimpl(tryfirst=True)  # before its fixtures are made
def pytest_runtest_setup(item):
    global _current_test
    _current_test = item


def require_marker():
    if _current_test and not _current_test.get_closest_marker("slow"):
        pytest.fail("this test starts a program, so give it @pytest.mark.slow")


@cache
def starts_a_program(*functions):
    """Follows the names in these functions through the tests' own functions and classes."""
    names, classes, visited, waiting = set(), set(), set(), set(functions)
    while waiting:
        visited |= waiting
        found = []
        for each in map(inspect.unwrap, waiting):
            if inspect.isfunction(each) and _is_test_code(each):
                used = _names_in(each.__code__)
                if used & STARTERS & each.__globals__.keys():
                    return True
                names |= used
                found += [each.__globals__.get(name) for name in used]
        classes |= {each for each in found if inspect.isclass(each) and _is_test_code(each)}
        # Only the methods that are named: a SiteFolder is quick until its `daemon` is called.
        found += [vars(each).get(name) for each in classes for name in (*names, "__init__")]
        waiting = {each for each in found if inspect.isfunction(each)} - visited
    return False


def _is_test_code(definition):
    return definition.__module__.startswith("tests.")


def _names_in(code):
    nested = (each for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*map(_names_in, nested))
