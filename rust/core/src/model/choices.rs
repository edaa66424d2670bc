//! Turns one security's trading rules and fees into pieces.

use super::{Piece, Point, ROUNDING, Span};
use crate::account::{Account, Fee, MAX_SHARES, Security};
use crate::decimal::Decimal;
use crate::vector::{ceil, floor};

/// Appends the security's choices in rising order. Its own rules are decided exactly here,
/// so the solvers need to watch only the rows.
pub fn list(account: &Account, security: &Security, wealth: (f64, &Decimal), out: &mut Vec<Piece>) {
    let single =
        |base: Point| Piece { span: Span::only(base.level), base, trade_step: 0.0, fee_step: 0.0 };
    if !security.tradable {
        return out.push(single(Point::default()));
    }
    let (limits, price, held, lot) =
        (&account.limits, security.price, security.held, security.lot_size);
    let lots_to_reach = |shares: i64| -(-shares).div_euclid(lot);
    let fewest = shares_worth(limits.min_weight, wealth, price).1.max(1);
    let most = security.max_weight.map_or(MAX_SHARES, |cap| shares_worth(cap, wealth, price).0);
    let allowed = Span { first: lots_to_reach(fewest - held), last: (most - held).div_euclid(lot) };
    let smallest = shares_worth(limits.min_trade, (1.0, &Decimal::whole(1)), price).1;
    let smallest = lots_to_reach(smallest.max(security.min_order).max(1));
    let (wealth, lot_value) = (wealth.0, price * lot as f64);
    let runs = |fee: &Fee, side: i64| {
        let opens = if held == 0 { 1.0 } else { 0.0 };
        fee_regimes(fee, lot, lot_value).map(|(lots, base, step)| Piece {
            span: {
                let (near, far) = (side * lots.first.max(smallest), side * lots.last);
                let (first, last) = if side > 0 { (near, far) } else { (far, near) };
                Span { first, last }.within(allowed)
            },
            base: Point { fee: base / wealth, opens, ..Point::default() },
            trade_step: lot_value / wealth,
            fee_step: side as f64 * step / wealth,
        })
    };
    if held > 0 {
        let fee = &account.fees[security.sell_fee as usize];
        let value = Decimal::of(price) * &Decimal::whole(held);
        out.push(single(Point {
            level: -lots_to_reach(held),
            trade: -value.to_f64() / wealth,
            fee: fee.charge(held, &value).to_f64() / wealth,
            opens: -1.0,
        }));
        out.extend(runs(fee, -1).into_iter().rev().filter(|piece| !piece.span.is_empty()));
    }
    if held == 0 || (fewest..=most).contains(&held) {
        out.push(single(Point::default()));
    }
    let budget = 1.0 - (limits.min_cash + price * held as f64) / wealth + ROUNDING;
    let sector_cap = security.sector.map_or(1.0, |sector| limits.sector_caps[sector as usize]);
    let sector_room = sector_cap - price * held as f64 / wealth + ROUNDING;
    for mut piece in runs(&account.fees[security.buy_fee as usize], 1) {
        piece.span = piece.span.at_most(piece.trade_step + piece.fee_step, budget - piece.base.fee);
        piece.span = piece.span.at_most(piece.trade_step, sector_room);
        if !piece.span.is_empty() {
            out.push(piece);
        }
    }
}

/// `fraction * total / price`, rounded down and up, exactly.
fn shares_worth(fraction: f64, total: (f64, &Decimal), price: f64) -> (i64, i64) {
    if fraction == 0.0 {
        return (0, 0);
    }
    let estimate = fraction * total.0 / price;
    let (down, up) = (floor(estimate * (1.0 - ROUNDING)), ceil(estimate * (1.0 + ROUNDING)));
    if up - down == 1 && estimate > 0.0 && up <= MAX_SHARES {
        return (down, up);
    }
    let (down, exact) = (Decimal::of(fraction) * total.1).divide(&Decimal::of(price));
    let down = down.min(2 * MAX_SHARES);
    (down, down + i64::from(!exact))
}

/// The fee as (lots, constant, amount per lot) while it is capped, at its minimum, and metered.
/// The fee is continuous, so rounding at a border changes it by no more than rounding.
fn fee_regimes(fee: &Fee, lot: i64, lot_value: f64) -> [(Span, f64, f64); 3] {
    let tax = fee.tax * lot_value;
    let metered = fee.rate * lot_value + fee.per_share * lot as f64;
    let capped = fee.max_rate.map(|max_rate| max_rate * lot_value);
    let under_minimum = |step: f64| {
        if step > 0.0 { floor(fee.minimum / step).min(MAX_SHARES) } else { MAX_SHARES }
    };
    let capped_until =
        capped.map_or(0, |step| if step <= metered { MAX_SHARES } else { under_minimum(step) });
    let flat_until = under_minimum(metered).max(capped_until);
    [
        (Span { first: 1, last: capped_until }, fee.fixed, tax + capped.unwrap_or(0.0)),
        (Span { first: capped_until + 1, last: flat_until }, fee.fixed + fee.minimum, tax),
        (Span { first: flat_until + 1, last: MAX_SHARES }, fee.fixed, tax + metered),
    ]
}
