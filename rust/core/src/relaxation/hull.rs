//! Sets up the relaxation for given ranges: the corners of each hull.

use super::{Item, Range, Relaxation, Tie};
use crate::model::{Gene, Point, Span};

/// Corners whose worths differ by less than this for each unit of weight are tied.
const TIED: f64 = 1e-11;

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

    pub(super) fn settle(&mut self, security: usize, point: Point) {
        if point.level != 0 {
            self.settled.push(Gene { security, point });
            self.book(security, &point, 1.0);
        }
    }

    /// Lists the item's corners: the choices that no mixture of others undercuts in fees.
    #[inline]
    pub(super) fn wrap(&mut self, item: &mut Item) -> bool {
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
