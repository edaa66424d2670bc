from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self, TypeAlias, final

from numpy.typing import NDArray

__all__ = ["Model", "solve"]

# Index and final shares.
_Position: TypeAlias = tuple[int, int]
# Kind (trade-off, max return, min risk) and level.
_Goal: TypeAlias = tuple[int, float]
# Kind (exact, tuned, paper), gap, time limit, and
# (population, generations, crossover rate, mutation rate, seed).
_Solver: TypeAlias = tuple[int, float, float, tuple[int, int, float, float, int] | None]
# Status (optimal, time limit, generation limit, stalled, infeasible), (positions, objective),
# bound, steps, seconds, and history as (step, objective).
_Outcome: TypeAlias = tuple[
    int, tuple[list[_Position], float] | None, float, int, float, list[tuple[int, float]]
]
# Orders as (index, signed shares, value, fee), cash, fees, expected return, variance, and
# breaches as (rule, index of security or sector, value, limit).
_Statement: TypeAlias = tuple[
    list[tuple[int, int, float, float]],
    float,
    float,
    float,
    float,
    list[tuple[str, int | None, float, float]],
]

@final
class Model:
    def __new__(cls, columns: Mapping[str, NDArray[Any]], terms: Mapping[str, object]) -> Self: ...
    @property
    def wealth(self) -> float: ...
    def statement(self, positions: Sequence[_Position]) -> _Statement: ...

def solve(
    jobs: Sequence[tuple[Model, _Goal]],
    solver: _Solver,
    hook: Callable[[int, float, float | None, float], object] | None,
) -> list[_Outcome]: ...
