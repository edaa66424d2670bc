"""The examples that `help()` shows give the results that they show."""

import doctest
import inspect

import pytest

import lotwise as lw


def docstrings():
    """Of every public name and its members, by the name under which each is first found."""
    found = {}
    for module in lw, lw.analysis, lw.plot:
        for name in module.__all__:
            thing = getattr(module, name)
            members = inspect.getmembers(thing) if inspect.isclass(thing) else []
            found.setdefault(inspect.getdoc(thing), f"{module.__name__}.{name}")
            for member, value in members:
                ours = (kind for kind in thing.__mro__ if kind.__module__.startswith("lotwise"))
                if member[0] != "_" and any(member in vars(kind) for kind in ours):
                    found.setdefault(inspect.getdoc(value), f"{module.__name__}.{name}.{member}")
    return {name: text for text, name in found.items() if text}


EXAMPLES = {name: text for name, text in docstrings().items() if ">>>" in text}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_gives_the_result_shown(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"lw": lw} | {public: getattr(lw, public) for public in lw.__all__}
    example = doctest.DocTestParser().get_doctest(EXAMPLES[name], names, name, None, None)
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    result = runner.run(example, out=report.append)
    assert result.attempted
    assert not result.failed, "".join(report)


def test_examples_are_found_in_classes_functions_and_methods():
    assert {"lotwise.NormalReturn", "lotwise.pool", "lotwise.Covariance.from_prices"} <= {*EXAMPLES}
