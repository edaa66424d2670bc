//! Sets up the relaxation for given ranges: the corners of each hull, cut to what the rows allow.

use super::{Item, Range, Relaxation, Tie};
use crate::model::{CASH, Gene, POSITIONS, Point, ROUNDING, SHARED_ROWS, Span, TURNOVER};
use crate::vector::{larger, smaller};

/// Corners whose worths differ by less than this for each unit of weight are tied.
const TIED: f64 = 1e-11;

/// What an item takes of cash, positions, turnover and its sector.
type Usage = [f64; 4];

impl Relaxation<'_> {
    /// Securities without a range do not trade. Returns false if the ranges hold no portfolio.
    pub fn load(&mut self, ranges: &[Range]) -> bool {
        let possible = self.wrap_all(ranges) && self.cut_to_rows();
        if possible {
            self.choose_keys();
        }
        possible
    }

    /// As `load`, but keeps the choices that the rows rule out, so that the prices found
    /// account for them and give the same bound when applied to whole securities.
    pub fn load_uncut(&mut self, ranges: &[Range]) {
        self.wrap_all(ranges);
        self.choose_keys();
    }

    fn wrap_all(&mut self, ranges: &[Range]) -> bool {
        self.items.clear();
        self.settled.clear();
        self.corners.clear();
        self.ties.clear();
        self.left.copy_from_slice(&self.task.room);
        self.exposure.copy_from_slice(&self.task.base_exposure);
        for range in ranges {
            let security = range.security as usize;
            if range.span.first == range.span.last {
                self.settle(security, self.task.point_below(security, range.span.first));
                continue;
            }
            let mut item = Item {
                security,
                span: range.span,
                start: 0,
                end: 0,
                key: 0,
                mixed: range.mixed,
                slope: 0.0,
                drift: 0.0,
            };
            if !self.wrap(&mut item) {
                return false;
            }
            self.items.push(item);
        }
        true
    }

    fn settle(&mut self, security: usize, point: Point) {
        if point.level != 0 {
            self.settled.push(Gene { security, point });
            self.book(security, &point, 1.0);
        }
    }

    /// Lists the item's corners: the choices that no mixture of others undercuts in fees.
    #[inline]
    fn wrap(&mut self, item: &mut Item) -> bool {
        let start = self.corners.len();
        for piece in self.task.pieces(item.security) {
            let span = piece.span.within(item.span);
            if span.first < span.last {
                self.add_corner(start, piece.at(span.first));
            }
            if !span.is_empty() {
                self.add_corner(start, piece.at(span.last));
            }
        }
        (item.start, item.end) = (start, self.corners.len());
        if item.end > start {
            item.span =
                Span { first: self.corners[start].level, last: self.corners[item.end - 1].level };
        }
        item.end > start
    }

    #[inline]
    fn add_corner(&mut self, start: usize, next: Point) {
        while let [.., before, last] = self.corners[start..] {
            let chord =
                before.fee * (next.trade - last.trade) + next.fee * (last.trade - before.trade);
            let undercut =
                chord <= last.fee * (next.trade - before.trade) * (1.0 + 8.0 * f64::EPSILON);
            // Turnover bends at zero, so a mixture across it takes more than the choice between.
            if !undercut || (before.level < 0 && next.level > 0) {
                break;
            }
            self.corners.pop();
        }
        self.corners.push(next);
    }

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
    fn cut_to_rows(&mut self) -> bool {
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

    /// Puts every item at its best corner, and restores the ties of those that were mixed.
    fn choose_keys(&mut self) {
        let prices = std::mem::take(&mut self.prices);
        let rates = prices.rates(self.task, self.task.appetite);
        for place in 0..self.items.len() {
            let item = &mut self.items[place];
            item.slope = rates.slope(item.security);
            let mut best = f64::MIN;
            for corner in item.start..item.end {
                let worth = rates.worth(item.slope, &self.corners[corner]);
                if worth > best {
                    (best, item.key) = (worth, corner);
                }
            }
            let key = self.corners[item.key];
            if std::mem::take(&mut item.mixed) {
                for corner in (item.start..item.end).filter(|&corner| corner != item.key) {
                    let point = &self.corners[corner];
                    if best - rates.worth(item.slope, point)
                        <= TIED * (point.trade - key.trade).abs()
                    {
                        self.ties.push(Tie { item: place, corner, share: 0.0 });
                        item.mixed = true;
                    }
                }
            }
            let security = item.security;
            self.book(security, &key, 1.0);
        }
        self.free_rows.clear();
        self.free_rows.extend((0..self.left.len()).filter(|&row| prices.0[row] > 0.0));
        self.prices = prices;
    }
}
