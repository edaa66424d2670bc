"""A solver's answer, and how good it is known to be."""

import math
from collections.abc import Mapping, Sequence
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import attrs

from lotwise._base import html, text
from lotwise._base.frozen import FrozenDict
from lotwise._results.active_limits import binding_limits
from lotwise._results.notes import notes_on
from lotwise._results.portfolio import Portfolio


class Status(StrEnum):
    """Why the search ended."""

    OPTIMAL = "optimal"
    TIME_LIMIT = "time_limit"
    GENERATION_LIMIT = "generation_limit"
    STALLED = "stalled"


_ENDINGS = {
    Status.TIME_LIMIT: "time ran out",
    Status.GENERATION_LIMIT: "all generations were bred",
    Status.STALLED: "the search stalled",
}


class Improvement(NamedTuple):
    """The generation, or node of the exact search, at which the best objective rose."""

    step: int
    objective: float


@attrs.frozen
class Progress:
    """A search that is under way. `objective` is None until a portfolio is found."""

    step: int
    seconds: float
    objective: float | None
    bound: float


@attrs.frozen
class Solution:
    """The best portfolio found. No portfolio has an objective above `bound`."""

    portfolio: Portfolio
    objective: float
    bound: float
    status: Status
    steps: int
    seconds: float = attrs.field(eq=False)
    _history: Sequence[tuple[int, float]] = attrs.field(eq=False, repr=False)

    @property
    def gap(self) -> float:
        """How much better a portfolio could be, relative to this one, beyond an absolute 1e-9."""
        excess = max(self.bound - self.objective - 1e-9, 0.0)
        return excess / abs(self.objective) if self.objective else excess and math.inf

    @cached_property
    def history(self) -> tuple[Improvement, ...]:
        return tuple(map(Improvement._make, self._history))

    @cached_property
    def binding(self) -> Mapping[str, tuple[str, ...]]:
        """The limits that are less than a lot away, each with the symbols or sectors at it."""
        return FrozenDict({name: tuple(at) for name, at in binding_limits(self.portfolio).items()})

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Why the portfolio is empty or concentrated, or an estimate is too good to be true."""
        return notes_on(self.portfolio, self.status is Status.OPTIMAL)

    def _verdict(self) -> str:
        gap = f"{self.gap:.4%}" if math.isfinite(self.gap) else f"{self.bound:.3g}"
        verdict = (
            "Proven optimal"
            if self.status is Status.OPTIMAL
            else f"Not proven optimal ({_ENDINGS[self.status]})"
        )
        return f"{verdict}: objective {self.objective:z.6f}, gap to the bound {gap}."

    def _remarks(self) -> list[str]:
        remarks = [self._verdict()]
        if self.binding:
            limits = (
                f"{name} ({text.listing(at)})" if at else name for name, at in self.binding.items()
            )
            remarks.append(f"Limits that bind: {'; '.join(limits)}.")
        return [*remarks, *self.notes]

    def _repr_html_(self) -> str:
        return self.portfolio._repr_html_() + html.paragraphs(self._remarks())

    def __str__(self) -> str:
        return f"{self.portfolio}\n\n" + "\n".join(map(text.inert, self._remarks()))
