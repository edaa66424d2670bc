//! Which mixtures pay only part of a fixed charge: a minimum fee, a position or an order.

use super::subproblem::{Mixture, Subproblem};
use crate::problem::{Choice, Measure};

/// A mixture this near an end pays all of that end's charges.
const AT_END: f64 = 1e-12;

impl Subproblem<'_> {
    /// Whether a limit on positions or orders holds the relaxed optimum back, or would be broken if
    /// every mixture counted in full.
    pub fn counts_bind(&self) -> bool {
        self.lagrangian.positions > 0.0
            || self.lagrangian.orders > 0.0
            || (self.task.risk.has_noise && self.count_excess() > 0.0)
    }

    /// By how many the limits on positions and orders are broken if every mixture counts in full.
    pub fn count_excess(&self) -> f64 {
        let task = self.task;
        let excess = |row: usize| {
            let count = |choice: &Choice| task.rows[row].of(&task.usage(0, choice));
            let basic = (0..self.items.len()).map(|item| count(&self.basic_choice(item)));
            let more = self.mixtures.iter().map(|mixture| {
                count(&mixture.low).max(count(&mixture.high))
                    - count(&self.basic_choice(mixture.item))
            });
            basic.chain(more).sum::<f64>() - self.totals.slack[row]
        };
        let rows = [Measure::Positions, Measure::Orders].map(|measure| task.row_of(measure));
        rows.into_iter().flatten().map(excess).fold(0.0, f64::max)
    }

    /// If the mixture pays only part of a fixed charge, the last level on the lower side of that
    /// charge. It is then better to decide whether to pay it than how many lots to trade.
    pub fn entry_level(
        &self,
        mixture: &Mixture,
        (below, above): (&Choice, &Choice),
        counts_bind: bool,
    ) -> Option<i64> {
        let Mixture { low, high, trade, .. } = *mixture;
        if trade > high.trade - AT_END || trade < low.trade + AT_END {
            return None;
        }
        let (level, inner) = if low.opens != high.opens || low.level == 0 {
            (low.level, above)
        } else if high.level == 0 {
            (-1, below)
        } else {
            return None;
        };
        let value = |choice| self.lagrangian.value(self.items[mixture.item].own, choice);
        let hidden = value(&low).min(value(&high)) - value(inner);
        // Against a linear objective, a charge under a thousandth of a lot matters less than the lot.
        let is_linear = !self.task.risk.has_own_terms();
        let least = if is_linear { 1e-3 * (above.trade - below.trade) } else { 0.0 };
        (counts_bind || hidden > least + 1e-15).then_some(level)
    }
}
