"""What makes one portfolio better than another."""

from typing import Annotated, TypeAlias

import attrs

from lotwise._base.checks import RETURN, SPREAD, Range, checked, warn
from lotwise._model.returns.families import SUSPECT_STD


@attrs.frozen(field_transformer=checked)
class TradeOff:
    """Maximise `(1 - risk_aversion) * expected_return - risk_aversion * variance`."""

    risk_aversion: Annotated[float, Range(0, 1, "a number from 0 to 1")]


@attrs.frozen(field_transformer=checked)
class MaxReturn:
    """Maximise the expected return, with a standard deviation of at most `max_std`."""

    max_std: Annotated[float, SPREAD]

    def __attrs_post_init__(self) -> None:
        if self.max_std >= SUSPECT_STD:
            warn(
                f"A max_std of {self.max_std:g} is {self.max_std:.0%}. "
                f"If percent was meant, write {self.max_std / 100:g}."
            )


@attrs.frozen(field_transformer=checked)
class MinRisk:
    """Minimise the variance, with an expected return of at least `min_return`."""

    min_return: Annotated[float, RETURN]


Objective: TypeAlias = TradeOff | MaxReturn | MinRisk
DEFAULT_OBJECTIVE = TradeOff(0.3)


def score(objective: Objective, expected_return: float, variance: float) -> float:
    """The figure that the objective maximises."""
    if isinstance(objective, TradeOff):
        return (1 - objective.risk_aversion) * expected_return - objective.risk_aversion * variance
    return expected_return if isinstance(objective, MaxReturn) else -variance
