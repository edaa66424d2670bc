"""A synthetic stand-in for the paper's example, whose table is not available to us."""

from lotwise._model.market import Market
from lotwise._model.objectives import TradeOff
from lotwise._model.returns.families import NormalReturn
from lotwise._model.securities.security import Security
from lotwise._solve.problem import Problem

# Symbol, sector, price, and the mean and standard deviation of the quarter's return.
_SYNTHETIC = (
    ("ACACIA", "Banks", 20.95, 0.0371, 0.228),
    ("ALDER", "Software", 13.14, 0.0612, 0.329),
    ("ASPEN", "Metals", 19.87, 0.0473, 0.273),
    ("BEECH", "Health", 7.92, 0.0265, 0.108),
    ("BIRCH", "Food", 12.12, 0.0279, 0.13),
    ("CEDAR", "Energy", 15.84, 0.0519, 0.302),
    ("CHERRY", "Banks", 34.09, 0.0193, 0.042),
    ("CYPRESS", "Software", 40.51, 0.0495, 0.286),
    ("EBONY", "Metals", 7.2, 0.0515, 0.279),
    ("ELM", "Health", 10.42, 0.0438, 0.18),
    ("FIR", "Food", 28.58, 0.0366, 0.131),
    ("GINKGO", "Energy", 4.51, 0.0359, 0.124),
    ("HAZEL", "Banks", 13.14, 0.0241, 0.116),
    ("HOLLY", "Software", 16.98, 0.0433, 0.174),
    ("JUNIPER", "Metals", 43.81, 0.034, 0.191),
    ("LARCH", "Health", 29.45, 0.0343, 0.206),
    ("LAUREL", "Food", 14.45, 0.0552, 0.339),
    ("LINDEN", "Energy", 14.04, 0.0556, 0.278),
    ("MAPLE", "Banks", 15.25, 0.045, 0.227),
    ("MYRTLE", "Software", 52.8, 0.0448, 0.337),
    ("OAK", "Metals", 13.47, 0.0264, 0.105),
    ("OLIVE", "Health", 14.69, 0.0193, 0.088),
    ("PINE", "Food", 23.26, 0.0498, 0.224),
    ("POPLAR", "Energy", 16.7, 0.0173, 0.053),
    ("ROWAN", "Banks", 15.83, 0.0203, 0.051),
    ("SPRUCE", "Software", 8.33, 0.0405, 0.194),
    ("TEAK", "Metals", 18.03, 0.0442, 0.18),
    ("WALNUT", "Health", 13.32, 0.0545, 0.315),
    ("WILLOW", "Food", 41.11, 0.0381, 0.229),
    ("YEW", "Energy", 28.71, 0.0406, 0.194),
)


def example_problem() -> Problem:
    """Thirty synthetic securities with the paper's lots, fees, budget and risk aversion.

    Example:
        >>> import lotwise as lw
        >>> problem = lw.example_problem()
        >>> len(problem.securities), problem.cash
        (30, 1000000.0)
    """
    securities = [
        Security(symbol, price, NormalReturn(mean, std), sector=sector)
        for symbol, sector, price, mean, std in _SYNTHETIC
    ]
    return Problem(securities, Market.preset("paper"), cash=1_000_000, objective=TradeOff(0.3))
