"""Random problems with every rule and hostile scales."""

import warnings

import lotwise as lw


def figure(number, digits=4):
    return float(f"{number:.{digits}g}")


def random_returns(random, gloomy):
    mean = round(
        random.uniform(-0.3, -0.01) if gloomy else random.uniform(-0.02, 0.12),
        random.choice([2, 4]),
    )
    spread = random.choice(
        [0, 0.1, round(random.uniform(0.01, 0.4), 3), round(random.uniform(0.01, 0.4), 3)]
    )
    low, high = mean - spread * random.choice([1, random.random()]), mean + spread
    return random.choice(
        [
            lw.NormalReturn(mean, spread),
            lw.LinearReturn(low, high),
            lw.ZigzagReturn(low, mean, high),
        ]
    )


def random_fee(random, wealth, price):
    parts = {
        "rate": random.choice([0.0003, 0.001, 0.02]),
        "per_share": figure(price * 0.002),
        "minimum": figure(wealth * random.choice([0.0005, 0.004, 0.2])),
        "max_rate": random.choice([0, 0.0005, 0.01]),
        "fixed": figure(wealth * 0.001),
        "tax": 0.001,
    }
    return lw.Fee(**{name: value for name, value in parts.items() if random.random() < 0.4})


def small_problem(random, count=None, lots=7, returns=random_returns, fine=False):
    """Round figures are common, so that portfolios often land exactly on a limit.

    The wealth buys up to `lots` lots of a security: if `fine`, numbers of every magnitude.
    """

    def sometimes(odds, *values):
        return random.choice(values) if random.random() < odds else None

    def given(**settings):
        return {name: value for name, value in settings.items() if value is not None}

    digits = random.choice([1, 2, 4, 16])
    wealth = figure(10 ** random.uniform(0, 12), digits)
    gloomy, securities, holdings = random.random() < 0.1, [], {}
    invested = random.choice([0, 0, 0.4, 0.8])
    with warnings.catch_warnings(action="ignore", category=lw.LotwiseWarning):
        for row in range(count or random.randint(1, 4)):
            lot_value = wealth / (
                lots ** random.random() * 3 if fine else random.uniform(0.9, lots)
            )
            price = figure(
                min(max(min(10 ** random.uniform(-3, 6), lot_value), 0.001), 700_000), digits
            )
            lot = max(1, int(figure(lot_value / price, digits)))
            own = given(
                sector="A" if row == 0 else random.choice("AB"),
                min_order=sometimes(0.2, 2 * lot, lot + 1),
                buy_fee=sometimes(0.5, random_fee(random, wealth, price)),
                sell_fee=sometimes(0.5, random_fee(random, wealth, price)),
                max_weight=sometimes(0.15, 0, 0.3, 0.6),
                tradable=sometimes(0.1, False),
            )
            securities.append(
                lw.Security(f"S{row}", price, returns(random, gloomy), lot_size=lot, **own)
            )
            if random.random() < invested and row < 6:
                holdings[f"S{row}"] = random.choice([lot, 2 * lot, random.randint(1, 2 * lot)]) * (
                    int(wealth / lot_value / 8) + 1 if fine else 1
                )
        limits = given(
            max_weight=sometimes(0.3, 0.2, 0.4, 0.5),
            min_weight=sometimes(0.2, 0.1, 0.25),
            max_positions=sometimes(0.25, 0, 1, 2, 2, 3),
            max_sector_weight=sometimes(0.3, 0.5, 0.3, {"A": 0.4}),
            max_turnover=sometimes(0.25, 0, 0.3, 0.5, 1),
            min_trade=sometimes(0.2, figure(wealth * 0.2, digits)),
            min_cash=sometimes(0.2, figure(wealth * 0.1, digits), figure(wealth * 0.6, digits)),
        )
        objectives = [
            lw.TradeOff(random.choice([0, 1, 0.3, 0.3, random.random()])),
            lw.TradeOff(random.random() / 2),
            lw.MaxReturn(random.choice([0, 0.0317, random.random() / 5])),
            lw.MinRisk(random.choice([-0.0513, 0, random.random() / 20])),
        ]
        rate = random.choice([0, 0.001])
        return lw.Problem(
            securities,
            lw.Market(buy_fee=rate, sell_fee=rate, cash_return=random.choice([0, 0, 0.01, -0.01])),
            cash=random.choice([0, wealth / 4, wealth / 2]) if holdings else wealth,
            objective=random.choice(objectives),
            holdings=holdings,
            limits=lw.Limits(**limits),
            sell_at_horizon=random.random() < 0.7,
        )
