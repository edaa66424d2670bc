"""The ways in which a file's columns can state a return."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from lotwise._model.returns.base import UncertainReturn
from lotwise._model.returns.empirical import EmpiricalReturn
from lotwise._model.returns.families import (
    LinearReturn,
    NormalReturn,
    ZigzagReturn,
)
from lotwise._model.returns.lognormal import LognormalReturn


class Form(NamedTuple):
    """A way to state a return. Price targets are turned into returns before `build`."""

    fields: tuple[str, ...]
    build: Callable[..., UncertainReturn]
    # The arguments of `SecurityTable` that take the same numbers, if any do.
    parameters: tuple[str, ...] = ()

    @property
    def is_targets(self) -> bool:
        return self.fields[0] == "target_low"

    @property
    def rising(self) -> tuple[str, ...]:
        """The fields whose values may not fall."""
        return tuple(field for field in self.fields if field in _RISING)


_RISING = ("low", "median", "high", "target_low", "target", "target_high")
# One row is one point, and a return takes several rows.
POINTS = Form(("at_most", "belief"), EmpiricalReturn)
CERTAIN = Form(("mean",), lambda mean: NormalReturn(mean, 0))
_FORMS = (
    Form(("mean", "std"), NormalReturn, ("mean", "std")),
    Form(("low", "median", "high"), ZigzagReturn, ("low", "median", "high")),
    Form(("low", "high", "belief"), NormalReturn.from_range),
    Form(("low", "high"), LinearReturn, ("low", "high")),
    Form(("target_low", "target", "target_high"), ZigzagReturn, ("low", "median", "high")),
    Form(("target_low", "target_high", "belief"), NormalReturn.from_range),
    Form(("target_low", "target_high"), LinearReturn, ("low", "high")),
    Form(("log_mean", "log_std"), LognormalReturn),
    POINTS,
)
VIEW_FIELDS = tuple(dict.fromkeys(field for form in _FORMS for field in form.fields))
CHOICES = (
    "mean and std; low and high, with median or not; target_low and target_high, with target or not"
)


def forms_in(columns: Collection[str]) -> list[Form]:
    """The fullest forms that the columns allow, so that a blank median is missing, not linear."""
    whole = [form for form in _FORMS if set(form.fields) <= set(columns)]
    return [
        form for form in whole if not any(set(form.fields) < set(other.fields) for other in whole)
    ]


def form_of(filled: set[str], forms: Sequence[Form]) -> Form | tuple[str, str]:
    """The one form that a row's fields fill, or else the field at fault and the cause."""
    complete = [form for form in forms if filled.issuperset(form.fields)]
    if not complete:
        nearest = max(forms, key=lambda form: len(filled.intersection(form.fields)))
        missing = [field for field in nearest.fields if field not in filled]
        return missing[0], f"the estimate is incomplete: it has no {' or '.join(missing)}"
    if extra := sorted(filled.difference(complete[0].fields)):
        return (
            extra[0],
            f"the return is given by {' and '.join(complete[0].fields)} already. Leave one "
            f"blank, or map the column to nothing.",
        )
    return complete[0]
