//! Turns one security's trading rules and fees into segments.

use super::segment::{Choice, Segment, Span};
use super::split_fees;
use crate::input::{CompiledUniverse, Fault, FeeRun, Limits, MAX_SHARES, Shares, require};
use crate::numeric::ROUNDING;
use crate::numeric::decimal::Decimal;
use crate::numeric::vector::{ceil, floor};

/// Holds the segments of a problem to a few hundred megabytes, and their listing to a second.
const MOST_SEGMENTS: usize = 1 << 22;

/// An account's terms, as far as they bear on each security alone.
pub struct ChoiceRules<'a> {
    pub universe: &'a CompiledUniverse,
    pub limits: &'a Limits,
    pub wealth: f64,
    pub exact_wealth: &'a Decimal,
}

/// What is particular to one security in one account.
#[derive(Clone, Copy)]
pub struct Stake {
    pub held: Shares,
    pub locked: Shares,
    pub sector_cap: f64,
}

impl ChoiceRules<'_> {
    /// Appends the security's choices in rising order. Its own rules are decided exactly here,
    /// so the solvers need to watch only the rows.
    #[inline]
    pub fn list(&self, index: usize, stake: Stake, out: &mut Vec<Segment>) -> Result<(), Fault> {
        let (security, lot) = (&self.universe.securities[index], &self.universe.lots[index]);
        let Stake { held, locked, .. } = stake;
        let (is_held, wealth) = (held > Shares::ZERO, self.wealth);
        let held_value = if is_held { security.price * held.to_f64() } else { 0.0 };
        let most_lots = wealth.max(held_value) / lot.value.min(security.price);
        require(most_lots <= MAX_SHARES as f64, "a share count would overflow")?;
        if !security.tradable {
            out.extend((held >= locked).then(|| single(Choice::default())));
            return Ok(());
        }
        let sell_all = -held.lots_to_cover(security.lot_size);
        let mut allowed = Span { first: sell_all + 1, last: MAX_SHARES };
        if locked > Shares::ZERO {
            allowed.first = allowed.first.max((locked - held).lots_to_cover(security.lot_size));
        }
        let lots_to_weight =
            |weight| self.lots_between(index, held, weight, (wealth, self.exact_wealth));
        if self.limits.min_weight > 0.0 {
            allowed.first = allowed.first.max(lots_to_weight(self.limits.min_weight).1);
        }
        if let Some(cap) = security.max_weight.or(self.limits.max_weight) {
            allowed.last = allowed.last.min(lots_to_weight(cap).0);
        }
        let mut smallest = lot.fewest;
        if self.limits.min_trade > 0.0 {
            let one = (1.0, &Decimal::whole(1));
            let lots = self.lots_between(index, Shares::ZERO, self.limits.min_trade, one).1;
            smallest = smallest.max(lots);
        }
        let (trade_step, opens) = (lot.value / wealth, f64::from(!is_held));
        let segment = |run: FeeRun, side: i64| {
            let (near, far) = (side * run.first.max(smallest), side * run.last);
            let (first, last) = if side > 0 { (near, far) } else { (far, near) };
            Segment {
                span: Span { first, last }.within(allowed),
                base: Choice { fee: run.constant / wealth, opens, ..Choice::default() },
                trade_step,
                fee_step: side as f64 * run.per_lot / wealth,
            }
        };
        let mut runs = out.len();
        let mut keep = |out: &mut Vec<Segment>, segment: Segment| {
            out.extend(Some(segment).filter(|segment| !segment.span.is_empty()));
            runs += 1;
            runs < MOST_SEGMENTS
        };
        let mut fits = true;
        if is_held && security.can_sell && !self.limits.buy_only {
            if locked == Shares::ZERO {
                out.push(single(self.sale_of_all(index, held, sell_all)));
            }
            let (start, fee) = (out.len(), &self.universe.fees[security.sell_fee as usize]);
            fits &= split_fees::runs(fee, security, lot, -allowed.first, |run| {
                keep(out, segment(run, -1))
            });
            out[start..].reverse();
        }
        if if is_held { allowed.contains(0) } else { locked == Shares::ZERO } {
            out.push(single(Choice::default()));
        }
        if security.can_buy {
            let budget = 1.0 - (self.limits.min_cash + held_value) / wealth + ROUNDING;
            let sector_room = stake.sector_cap - held_value / wealth + ROUNDING;
            let reach = allowed.last.min(floor(budget / trade_step));
            let fee = &self.universe.fees[security.buy_fee as usize];
            fits &= split_fees::runs(fee, security, lot, reach, |run| {
                let mut next = segment(run, 1);
                next.span = (next.span.at_most(trade_step + next.fee_step, budget - next.base.fee))
                    .at_most(trade_step, sector_room);
                keep(out, next)
            });
        }
        require(fits, "its trades would be split into too many orders")
    }

    fn sale_of_all(&self, index: usize, held: Shares, level: i64) -> Choice {
        let security = &self.universe.securities[index];
        let fee = &self.universe.fees[security.sell_fee as usize];
        let fees = self.universe.split(index, held).map(|(shares, copies)| {
            let shares = shares.to_f64();
            let runs = fee.runs(shares, shares * security.price, 0.0);
            runs.iter().find(|run| run.last >= 1).map_or(0.0, |run| run.at(1)) * copies as f64
        });
        let trade = -security.price * held.to_f64() / self.wealth;
        Choice { level, trade, fee: fees.sum::<f64>() / self.wealth, opens: -1.0 }
    }

    /// The lots from `held` shares to a value of `factor * total`, rounded down and up, exactly.
    #[inline]
    fn lots_between(
        &self,
        index: usize,
        held: Shares,
        factor: f64,
        total: (f64, &Decimal),
    ) -> (i64, i64) {
        let lot = &self.universe.lots[index];
        let (goal, start) = (factor * total.0 / lot.value, held.to_f64() / lot.shares);
        let error = ROUNDING * (goal + start);
        let (down, up) = (floor(goal - start - error), ceil(goal - start + error));
        if up <= MAX_SHARES && up - down == 1 && error > 0.0 {
            return (down, up);
        }
        let security = &self.universe.securities[index];
        let price = Decimal::of(security.price);
        let value = Decimal::of(factor) * total.1 - &(held.to_decimal() * &price);
        value.quotient(&(security.lot_size.to_decimal() * &price), 2 * MAX_SHARES)
    }
}

pub fn single(base: Choice) -> Segment {
    Segment { span: Span::only(base.level), base, trade_step: 0.0, fee_step: 0.0 }
}
