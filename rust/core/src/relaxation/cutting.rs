//! Narrows each item to the choices that the rows leave room for.

use super::{Item, Relaxation};
use crate::model::{CASH, POSITIONS, Point, ROUNDING, SHARED_ROWS, Span, TURNOVER};
use crate::vector::{larger, smaller};

/// What an item takes of cash, positions, turnover and its sector.
type Usage = [f64; 4];

impl Relaxation<'_> {
    /// The least and the most that an item can take.
    #[inline]
    fn extremes(&self, item: &Item) -> (Usage, Usage) {
        let corners = &self.corners[item.start..item.end];
        let (low, high) = (&corners[0], &corners[corners.len() - 1]);
        let spend = |corner: &Point| corner.trade + corner.fee;
        let least_cash = corners.iter().map(spend).fold(f64::MAX, smaller);
        let least_turnover = larger(0.0, larger(low.trade, -high.trade));
        (
            [least_cash, low.opens, least_turnover, low.trade],
            [spend(high), high.opens, larger(-low.trade, high.trade), high.trade],
        )
    }

    /// Drops the choices that overfill a row even if every other security takes its least.
    pub(super) fn cut_to_rows(&mut self) -> bool {
        let task = self.task;
        let rows = |item: &Item| [CASH, POSITIONS, TURNOVER, task.sector_row(item.security)];
        let doubt = 4.0 * ROUNDING
            + 4.0
                * f64::EPSILON
                * (self.items.len() + self.settled.len() + task.holdings.len()) as f64;
        let mut spare = std::mem::take(&mut self.scratch);
        spare.clear();
        spare.extend(self.left.iter().map(|left| left + doubt));
        for item in self.items.iter().filter(|item| item.span.first != 0) {
            for (row, least) in rows(item).into_iter().zip(self.extremes(item).0) {
                spare[row] -= least;
            }
        }
        let mut possible = [CASH, POSITIONS, TURNOVER]
            .into_iter()
            .chain(SHARED_ROWS..spare.len())
            .all(|row| spare[row] >= 0.0);
        let mut kept = 0;
        for place in 0..self.items.len() {
            let mut item = self.items[place];
            let ((least, most), rows) = (self.extremes(&item), rows(&item));
            let limit: Usage = std::array::from_fn(|row| least[row] + spare[rows[row]]);
            if possible && (0..4).any(|row| most[row] > limit[row]) {
                item.span = task.pieces(item.security).iter().fold(Span::EMPTY, |span, piece| {
                    span.join(piece.fitting(
                        piece.span.within(item.span),
                        limit[0],
                        limit[1],
                        limit[2],
                        limit[3],
                    ))
                });
                possible = self.wrap(&mut item);
            }
            if item.end == item.start + 1 {
                let point = self.corners[item.start];
                self.settle(item.security, point);
            } else {
                self.items[kept] = item;
                kept += 1;
            }
        }
        self.items.truncate(kept);
        self.scratch = spare;
        possible
    }
}
