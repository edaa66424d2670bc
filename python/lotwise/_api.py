"""The public names. Each is supported for good."""

from lotwise._batch import solve_many
from lotwise._errors import (
    InfeasibleError,
    InputError,
    LotwiseError,
    LotwiseWarning,
    TimeLimitError,
)
from lotwise._example import example_problem
from lotwise._fee import Fee
from lotwise._files.estimates import read_securities
from lotwise._files.holdings import read_holdings
from lotwise._limits import Limits
from lotwise._market import Market
from lotwise._objectives import MaxReturn, MinRisk, TradeOff
from lotwise._orders import Order, Violation
from lotwise._portfolio import Portfolio
from lotwise._problem import Problem
from lotwise._returns.base import UncertainReturn
from lotwise._returns.empirical import EmpiricalReturn
from lotwise._returns.families import LinearReturn, NormalReturn, ZigzagReturn
from lotwise._returns.lognormal import LognormalReturn
from lotwise._returns.pooling import pool
from lotwise._securities.security import Security
from lotwise._securities.table import SecurityTable
from lotwise._solution import Improvement, Progress, Solution, Status
from lotwise._solvers import Exact, Genetic

__all__ = [
    "EmpiricalReturn",
    "Exact",
    "Fee",
    "Genetic",
    "Improvement",
    "InfeasibleError",
    "InputError",
    "Limits",
    "LinearReturn",
    "LognormalReturn",
    "LotwiseError",
    "LotwiseWarning",
    "Market",
    "MaxReturn",
    "MinRisk",
    "NormalReturn",
    "Order",
    "Portfolio",
    "Problem",
    "Progress",
    "Security",
    "SecurityTable",
    "Solution",
    "Status",
    "TimeLimitError",
    "TradeOff",
    "UncertainReturn",
    "Violation",
    "ZigzagReturn",
    "example_problem",
    "pool",
    "read_holdings",
    "read_securities",
    "solve_many",
]
