"""Every setting, declared once for the flags and for the settings file."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])
Kind = Literal["number", "fraction", "text", "word", "file", "flag", "pairs"]


class Option(NamedTuple):
    name: str
    kind: Kind
    metavar: str
    help: str
    repeats: bool = False

    @property
    def flag(self) -> str:
        return flag_of(self.name)


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


# The suffix of the flag for each field of `Fee`.
FEE_PARTS: dict[str, tuple[str, Kind, str]] = {
    "rate": ("", "fraction", "Commission as a share of the value"),
    "per_share": ("_per_share", "number", "Commission for each share"),
    "minimum": ("_minimum", "number", "Least commission"),
    "max_rate": ("_max_rate", "fraction", "Cap on the commission"),
    "fixed": ("_fixed", "number", "Fixed charge"),
    "tax": ("_tax", "fraction", "Taxes and levies"),
}
_SIDES = {"fee": "on every order", "buy_fee": "on purchases", "sell_fee": "on sales"}

OPTIONS = (
    Option("cash", "number", "MONEY", "Cash in the account. Required."),
    Option("market", "word", "NAME", "paper, china-a, hong-kong, japan, taiwan or us."),
    Option("prices", "file", "FILE", "Prices, sectors or lot sizes, joined on symbol.", True),
    Option("holdings", "file", "FILE", "The shares held now."),
    Option("risk_aversion", "fraction", "0..1", "Weigh variance against return. Default: 0.3."),
    Option("max_std", "fraction", "FRACTION", "Instead, seek the most return within this risk."),
    Option("min_return", "fraction", "FRACTION", "Instead, seek the least risk for this return."),
    Option("max_weight", "fraction", "FRACTION", "Most of the wealth in one security."),
    Option("min_weight", "fraction", "FRACTION", "Least of the wealth in a security that is held."),
    Option("max_positions", "number", "N", "Most securities held."),
    Option(
        "max_sector_weight", "pairs", "[SECTOR=]FRACTION", "Most in each sector, or in one.", True
    ),
    Option("max_turnover", "fraction", "FRACTION", "Most bought plus sold, over the wealth."),
    Option("min_trade", "number", "MONEY", "Least value of an order."),
    Option("min_cash", "number", "MONEY", "Cash to keep."),
    Option("lot_size", "number", "N", "Shares in a lot."),
    Option("min_order", "number", "N", "Least shares in an order."),
    Option("cash_return", "fraction", "FRACTION", "What cash earns by the horizon."),
    Option("sell_at_horizon", "flag", "", "Count the fees of selling at the horizon. Default: on."),
    *(
        Option(side + suffix, kind, "MONEY" if kind == "number" else "FRACTION", f"{what} {where}.")
        for side, where in _SIDES.items()
        for suffix, kind, what in FEE_PARTS.values()
    ),
    Option("solver", "word", "NAME", "exact (the default), genetic or paper."),
    Option("time_limit", "number", "SECONDS", "For each solve. Default: 10."),
    Option("gap", "fraction", "FRACTION", "What the exact solver must prove. Default: 1e-6."),
    Option("seed", "number", "N", "For the genetic solvers."),
    Option("population", "number", "N", "For the genetic solvers."),
    Option("generations", "number", "N", "For the genetic solvers."),
    Option("crossover_rate", "fraction", "FRACTION", "For the genetic solvers."),
    Option("mutation_rate", "fraction", "FRACTION", "For the genetic solvers."),
    Option("skip_bad_rows", "flag", "", "List faulty rows of estimates, and go on without them."),
    Option("column", "pairs", "FIELD=HEADER", "Your header for a field; FIELD= ignores it.", True),
    Option("holdings_column", "pairs", "FIELD=HEADER", "The same for the holdings.", True),
    Option("encoding", "text", "NAME", "Of files that are not Unicode, such as gbk."),
    Option("decimal", "text", ".|,", "The decimal mark in files."),
)


def problem_options(command: Command) -> Command:
    """Adds the estimates and all the options. Their values stay text until they are merged."""
    for option in reversed(OPTIONS):
        if option.kind == "flag":
            names = f"{option.flag}/--no-{option.flag[2:]}"
            command = click.option(names, default=None, help=option.help)(command)
        else:
            command = click.option(
                option.flag, metavar=option.metavar, multiple=option.repeats, help=option.help
            )(command)
    command = click.option(
        "--settings", metavar="FILE", help="A TOML file with any of these options. Flags win."
    )(command)
    return click.argument("estimates")(command)
