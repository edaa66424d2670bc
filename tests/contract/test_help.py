"""help() and an editor teach the API."""

import inspect
from collections.abc import Iterable

import pytest

import lotwise as lw

PUBLIC = [(module, name) for module in (lw, lw.analysis) for name in module.__all__]


@pytest.mark.parametrize(("module", "name"), PUBLIC, ids=[name for _, name in PUBLIC])
def test_a_public_name_reports_its_public_home_and_real_types(module, name):
    thing = getattr(module, name)
    assert thing.__module__ == module.__name__
    call = thing.__init__ if inspect.isclass(thing) else thing
    assert object not in getattr(call, "__annotations__", {}).values()


def test_arguments_show_what_they_take():
    shown = inspect.signature(lw.Security).parameters
    assert shown["price"].annotation is float
    assert shown["buy_fee"].annotation == lw.Fee | float | None
    taken = inspect.signature(lw.Problem).parameters["securities"].annotation
    assert taken == Iterable[lw.Security]


@pytest.mark.parametrize("kind", [lw.Portfolio, lw.Solution, lw.Problem])
def test_every_computed_member_is_documented(kind):
    members = {name: member for name, member in vars(kind).items() if name[0] != "_"}
    for name, member in members.items():
        assert member.__doc__ or f"{name}:" in kind.__doc__, name


@pytest.mark.parametrize("thing", [lw.Covariance, lw.SecurityTable, lw.NormalReturn.quantile])
def test_arrays_are_shown_by_name(thing):
    shown = str(inspect.signature(thing))
    assert "ArrayLike" in shown
    assert "numpy._typing" not in shown
