//! The fee of a trade that the exchange takes only as several orders.

use crate::input::{Fee, FeeRun, Lot, MAX_SHARES, Security, Shares};

/// Calls `emit` with rising runs that cover at least 1 to `reach` lots, while it returns true.
/// They charge what the orders of `CompiledUniverse::split` pay together.
#[inline]
pub fn runs(
    fee: &Fee,
    security: &Security,
    lot: &Lot,
    reach: i64,
    mut emit: impl FnMut(FeeRun) -> bool,
) -> bool {
    let single = fee.runs(lot.shares, lot.value, 0.0);
    let mixes_odd_lots = |board: &Shares| security.lot_size.div_rem(*board).1 != Shares::ZERO;
    if let Some(board_lot) = security.board_lot.filter(mixes_odd_lots) {
        odd_lot_runs(fee, security, lot, board_lot, reach, &mut emit)
    } else if reach <= lot.most || is_proportional_from(&single, (lot.most + 1) / 2) {
        single.into_iter().all(emit)
    } else {
        equal_order_runs(&single, lot.most, reach, &mut emit)
    }
}

/// Whether orders of this many lots and more pay in proportion, so that splitting costs nothing.
fn is_proportional_from(single: &[FeeRun; 3], lots: i64) -> bool {
    let run = run_at(single, lots);
    run.last == MAX_SHARES && run.constant == 0.0
}

fn run_at(single: &[FeeRun; 3], lots: i64) -> &FeeRun {
    single.iter().find(|run| run.last >= lots).unwrap_or(&single[2])
}

/// k orders of q or q + 1 lots, r of them larger, pay (k − r) f(q) + r f(q + 1).
fn equal_order_runs(
    single: &[FeeRun; 3],
    most: i64,
    reach: i64,
    emit: &mut dyn FnMut(FeeRun) -> bool,
) -> bool {
    let (mut first, mut orders) = (1, 1);
    while first <= reach {
        let each = first / orders;
        let run = *run_at(single, each);
        // Orders are smallest just after one more is added.
        if is_proportional_from(single, each.min(orders * most / (orders + 1))) {
            return emit(FeeRun { first, ..run });
        }
        let next = if first <= run.last.saturating_mul(orders) {
            let last = orders * run.last.min(most);
            FeeRun { first, last, constant: orders as f64 * run.constant, ..run }
        } else {
            // The smaller orders are in one run of the fee and the larger in the next.
            let per_lot = run_at(single, each + 1).at(each + 1) - run.at(each);
            let constant = orders as f64 * (run.at(each) - per_lot * each as f64);
            FeeRun { first, last: orders * (each + 1) - 1, constant, per_lot }
        };
        if !emit(next) {
            return false;
        }
        first = next.last + 1;
        orders += i64::from(first > orders * most);
    }
    true
}

/// m board lots of B shares and an odd rest of s pay f(mB) + f(s).
fn odd_lot_runs(
    fee: &Fee,
    security: &Security,
    lot: &Lot,
    board_lot: Shares,
    reach: i64,
    emit: &mut dyn FnMut(FeeRun) -> bool,
) -> bool {
    let board = fee.runs(board_lot.to_f64(), board_lot.to_f64() * security.price, 0.0);
    let mut first = 1;
    while first <= reach {
        let (boards, odd) = (security.lot_size * first).div_rem(board_lot);
        let round_fee = if boards == 0 { 0.0 } else { run_at(&board, boards).at(boards) };
        let next = if odd == Shares::ZERO {
            FeeRun { first, last: first, constant: round_fee, per_lot: 0.0 }
        } else {
            let offset = (board_lot * boards).to_f64() / lot.shares;
            let run = *run_at(&fee.runs(lot.shares, lot.value, offset), first);
            let before_next = (board_lot * (boards + 1)).lots_to_cover(security.lot_size) - 1;
            let (last, constant) = (run.last.min(before_next), run.constant + round_fee);
            FeeRun { first, last, constant, ..run }
        };
        if !emit(next) {
            return false;
        }
        first = next.last + 1;
    }
    true
}
