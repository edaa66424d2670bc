//! The convex relaxation: each security may take any mixture of its choices.
//!
//! It is solved through its dual. At any prices for the rows and for risk, the securities part
//! company and their best values sum to a bound. The bound is always summed afresh from the
//! prices, so a poor or failed solve can weaken it but never make it wrong.

mod cutting;
mod descent;
mod direction;
mod hull;
mod prices;
mod root;

pub use prices::Prices;
pub use root::{Candidate, Root};

use crate::model::{Gene, Point, SHARED_ROWS, Span};
use crate::task::Task;
use crate::vector::{add_scaled, larger};
use direction::Basis;

/// The levels still open to a security.
#[derive(Clone, Copy, Debug)]
pub struct Range {
    pub security: u32,
    /// Whether the last solve mixed its choices: a hint for the next.
    pub mixed: bool,
    pub span: Span,
}

/// A security with more than one choice left.
#[derive(Clone, Copy, Debug)]
pub struct Item {
    pub security: usize,
    pub span: Span,
    /// The corners of its hull are `corners[start..end]`, and `key` is a best one.
    start: usize,
    end: usize,
    key: usize,
    mixed: bool,
    /// The worth of a unit of weight at the prices, and its change along the direction.
    slope: f64,
    drift: f64,
}

/// A corner as good as its item's key, and its share of the mixture.
#[derive(Clone, Copy, Debug)]
struct Tie {
    item: usize,
    corner: usize,
    share: f64,
}

/// An item's place in the relaxed optimum, between the corners `low` and `high`.
#[derive(Clone, Copy, Debug)]
pub struct Mixture {
    pub item: usize,
    pub low: Point,
    pub high: Point,
    pub trade: f64,
}

impl Mixture {
    /// Whether it lies on `choice`, to within a sliver of the way to its neighbour.
    pub fn is_at(&self, choice: &Point, neighbour: &Point) -> bool {
        (self.trade - choice.trade).abs() < 1e-6 * (neighbour.trade - choice.trade).abs()
    }
}

pub struct Relaxation<'a> {
    task: &'a Task<'a>,
    pub prices: Prices,
    pub items: Vec<Item>,
    /// The securities with one choice left, unless it is not to trade.
    pub settled: Vec<Gene>,
    corners: Vec<Point>,
    ties: Vec<Tie>,
    /// The rows whose price may move. The others' is zero.
    free_rows: Vec<usize>,
    /// The room left in the rows and the exposure, with every item at its key.
    left: Vec<f64>,
    exposure: Vec<f64>,
    direction: Prices,
    basis: Basis,
    crossings: Vec<descent::Crossing>,
    scratch: Vec<f64>,
}

impl<'a> Relaxation<'a> {
    pub fn new(task: &'a Task<'a>) -> Self {
        Self {
            task,
            prices: Prices::zero(task),
            items: Vec::with_capacity(64),
            settled: Vec::with_capacity(32),
            corners: Vec::with_capacity(192),
            ties: Vec::with_capacity(16),
            free_rows: Vec::with_capacity(16),
            left: task.room.clone(),
            exposure: task.base_exposure.clone(),
            direction: Prices::zero(task),
            basis: Basis::default(),
            crossings: Vec::with_capacity(64),
            scratch: Vec::with_capacity(task.room.len()),
        }
    }

    #[inline]
    fn book(&mut self, security: usize, point: &Point, sign: f64) {
        if point.level != 0 {
            add_scaled(&mut self.left[..SHARED_ROWS], -sign, &self.task.usage(security, point));
            self.left[self.task.sector_row(security)] -= sign * point.trade;
            add_scaled(&mut self.exposure, sign * point.trade, self.task.loadings(security));
        }
    }

    fn rekey(&mut self, item: usize, corner: usize) {
        let Item { security, key, .. } = self.items[item];
        let (before, after) = (self.corners[key], self.corners[corner]);
        self.book(security, &before, -1.0);
        self.book(security, &after, 1.0);
        self.items[item].key = corner;
    }

    /// The bound at the present prices. Every item's key is then its best corner or ties with it.
    fn bound(&self) -> f64 {
        let (task, rates) = (self.task, self.prices.rates(self.task, self.task.appetite));
        let mut sum = self.prices.constant(task);
        for gene in &self.settled {
            sum.add(rates.worth(rates.slope(gene.security), &gene.point));
        }
        for item in &self.items {
            let slope = rates.slope(item.security);
            sum.add(
                self.corners[item.start..item.end]
                    .iter()
                    .fold(f64::MIN, |best, corner| larger(best, rates.worth(slope, corner))),
            );
        }
        sum.safe_total()
    }

    /// The items that the optimum leaves between corners.
    pub fn mixtures(&self) -> impl Iterator<Item = Mixture> + '_ {
        let is_first =
            |place: usize| self.ties[..place].iter().all(|tie| tie.item != self.ties[place].item);
        (0..self.ties.len()).filter(move |&place| is_first(place)).map(|place| {
            let item = self.ties[place].item;
            let key = self.corners[self.items[item].key];
            let mut mixture = Mixture { item, low: key, high: key, trade: key.trade };
            for tie in self.ties[place..].iter().filter(|tie| tie.item == item) {
                let corner = self.corners[tie.corner];
                mixture.trade += tie.share * (corner.trade - key.trade);
                if corner.level < mixture.low.level {
                    mixture.low = corner;
                } else if corner.level > mixture.high.level {
                    mixture.high = corner;
                }
            }
            mixture.trade = mixture.trade.max(mixture.low.trade).min(mixture.high.trade);
            mixture
        })
    }

    pub fn key(&self, item: usize) -> Point {
        self.corners[self.items[item].key]
    }

    /// The optimum with each mixture rounded down to a choice, or to one within rounding above.
    pub fn rounded(&self, genes: &mut Vec<Gene>) {
        genes.clear();
        genes.extend(
            (0..self.items.len())
                .map(|item| Gene { security: self.items[item].security, point: self.key(item) }),
        );
        for mixture in self.mixtures() {
            let gene = &mut genes[mixture.item];
            let (below, above) = self.neighbours(&mixture);
            gene.point = if mixture.is_at(&above, &below) { above } else { below };
        }
        genes.retain(|gene| gene.point.level != 0);
        genes.extend(&self.settled);
        genes.sort_unstable_by_key(|gene| gene.security);
    }

    /// The two adjacent choices between which a mixture lies.
    pub fn neighbours(&self, mixture: &Mixture) -> (Point, Point) {
        let pieces = self.task.pieces(self.items[mixture.item].security);
        let inner = Span { first: mixture.low.level, last: mixture.high.level - 1 };
        let mut below = mixture.low;
        for piece in pieces {
            let span = piece
                .span
                .within(inner)
                .at_most(piece.trade_step, mixture.trade - piece.base.trade);
            if !span.is_empty() {
                below = piece.at(span.last);
            }
        }
        let next = pieces.iter().find(|piece| piece.span.last > below.level);
        (below, next.map_or(mixture.high, |piece| piece.at(piece.span.clamp(below.level + 1))))
    }

    /// The ranges without the choices that lose more than `allowance` against their best.
    /// The first `items.len()` of them are the items'.
    pub fn narrowed(&self, allowance: f64, ranges: &mut Vec<Range>) {
        let rates = self.prices.rates(self.task, self.task.appetite);
        ranges.clear();
        for item in &self.items {
            let slope = rates.slope(item.security);
            let corners = &self.corners[item.start..item.end];
            let worth = |corner: &Point| rates.worth(slope, corner);
            let floor = corners.iter().map(worth).fold(f64::MIN, larger) - allowance;
            let intact = worth(&corners[0]) >= floor && worth(&corners[corners.len() - 1]) >= floor;
            let span = if intact {
                item.span
            } else {
                rates.worth_at_least(item.security, slope, item.span, floor)
            };
            ranges.push(Range { security: item.security as u32, mixed: item.mixed, span });
        }
        ranges.extend(self.settled.iter().map(|gene| Range {
            security: gene.security as u32,
            mixed: false,
            span: Span::only(gene.point.level),
        }));
    }
}
