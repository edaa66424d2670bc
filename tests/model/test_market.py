import attrs
import pytest

import lotwise as lw
from support.build import account, stock


@pytest.mark.parametrize(
    ("preset", "symbol", "smallest", "step", "buy_fee", "sell_fee"),
    [
        ("paper", "A", 100, 100, 80, 100),
        ("china-a", "600519", 100, 100, 31, 81),
        ("china-a", "000688.SZ", 100, 100, 31, 81),
        ("china-a", "688981", 200, 1, 31, 81),
        ("china-a", "SH689009", 200, 1, 31, 81),
        ("china-a", "830799.BJ", 100, 1, 31, 81),
        ("china-a", "920002", 100, 1, 31, 81),
        ("china-a", "510300.SH", 100, 100, 30, 30),
        ("china-a", "sz159915", 100, 100, 30, 30),
        ("japan", "7203", 100, 100, 0, 0),
        ("taiwan", "2330", 1000, 1000, 142.5, 442.5),
        ("taiwan", "0050.TW", 1000, 1000, 142.5, 242.5),
        ("us", "A", 1, 1, 50, 52.06),
    ],
)
def test_presets(preset, symbol, smallest, step, buy_fee, sell_fee):
    problem = account(stock(symbol), market=lw.Market.preset(preset), cash=1e6)
    legal = (n for n in range(1, 2001) if not problem.evaluate({symbol: n}).violations)
    assert (next(legal), next(legal)) == (smallest, smallest + step)
    assert problem.evaluate({symbol: 10_000}).fees == buy_fee
    assert attrs.evolve(problem, holdings={symbol: 10_000}).evaluate({}).fees == sell_fee


def test_hong_kong_asks_for_lot_sizes():
    market = lw.Market.preset("hong-kong")
    with pytest.raises(lw.InputError, match="00005: lot_size is not set"):
        account(stock("00700", lot_size=100), stock("00005"), market=market)
    problem = account(stock("00005", lot_size=400), market=market)
    assert problem.evaluate({"00005": 400}).fees == 18 + 1 + 4.508


def test_a_changed_preset_keeps_its_boards_and_a_security_overrides_both():
    market = attrs.evolve(lw.Market.preset("china-a"), sell_fee=lw.Fee(rate=0.0001, tax=0.0005))
    problem = account(
        stock("510300"),
        stock("688001", min_order=1, buy_fee=0),
        market=market,
        holdings={"510300": 1000},
    )
    portfolio = problem.evaluate({"688001": 1})
    assert (portfolio.fees, portfolio.violations) == (1, ())


def test_an_unknown_preset_lists_the_known():
    with pytest.raises(lw.InputError, match=r"china-a.*not 'mars'"):
        lw.Market.preset("mars")
