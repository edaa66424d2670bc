//! Chooses where to split a node.

use super::frontier::Node;
use crate::model::{Point, Span};
use crate::relaxation::{Mixture, Relaxation};
use crate::task::Task;

/// The split that made a node.
#[derive(Clone, Copy)]
pub struct Origin {
    /// Tells apart the securities, and for each the splits on entry and on lots.
    key: usize,
    upward: bool,
    /// How far the split moved the security, in weight.
    distance: f64,
}

type Sides = [(Span, Origin); 2];

#[derive(Clone, Copy)]
pub struct Split {
    pub item: usize,
    /// The more promising side first.
    pub sides: Sides,
    /// Whether every mixture lies on a choice, so that the relaxed optimum may be a portfolio.
    pub is_whole: bool,
}

impl Split {
    /// The same item, split in the middle of its span.
    pub fn halved(self, relaxation: &Relaxation) -> Self {
        let Span { first, last } = relaxation.items[self.item].span;
        Self { sides: sides(0, first + (last - first) / 2, 0.0, 0.0), ..self }
    }
}

/// The average fall in the bound for each unit of weight that a split moved.
#[derive(Clone, Copy, Default)]
struct Record {
    falls: f64,
    count: f64,
}

#[derive(Default)]
pub struct Brancher {
    /// In rising order of key.
    records: Vec<(usize, [Record; 2])>,
    overall: [Record; 2],
}

impl Brancher {
    pub fn learn(&mut self, node: &Node, bound: f64) {
        let Some(origin) = node.origin.filter(|origin| origin.distance > 1e-13) else { return };
        let fall = (node.bound - bound).max(0.0) / origin.distance;
        let side = usize::from(origin.upward);
        let place = self.place(origin.key).unwrap_or_else(|place| {
            self.records.insert(place, (origin.key, Default::default()));
            place
        });
        for record in [&mut self.records[place].1[side], &mut self.overall[side]] {
            record.falls += fall;
            record.count += 1.0;
        }
    }

    fn place(&self, key: usize) -> Result<usize, usize> {
        self.records.binary_search_by_key(&key, |entry| entry.0)
    }

    fn expected_fall(&self, origin: &Origin) -> f64 {
        let side = usize::from(origin.upward);
        let own = self
            .place(origin.key)
            .ok()
            .map(|place| self.records[place].1[side])
            .filter(|record| record.count > 0.0);
        let record = own.unwrap_or(self.overall[side]);
        origin.distance * (record.falls + 1e-9) / (record.count + 1e-6)
    }

    /// The split that is expected to lower both sides' bounds most. `None` if all is settled.
    pub fn choose(&self, relaxation: &Relaxation, task: &Task) -> Option<Split> {
        let (mut best, mut merit, mut is_whole) = (None, -1.0, true);
        for mixture in relaxation.mixtures() {
            let security = relaxation.items[mixture.item].security;
            let (below, above) = relaxation.neighbours(&mixture);
            is_whole &= mixture.is_at(&below, &above) || mixture.is_at(&above, &below);
            let mut sides = if hides_entry_cost(relaxation, task, &mixture, &below, &above) {
                sides(
                    2 * security + 1,
                    mixture.low.level,
                    mixture.trade - mixture.low.trade,
                    mixture.high.trade - mixture.trade,
                )
            } else {
                sides(
                    2 * security,
                    below.level,
                    mixture.trade - below.trade,
                    above.trade - mixture.trade,
                )
            };
            let [down, up] = sides.map(|side| self.expected_fall(&side.1) + 1e-12);
            if sides[1].1.distance < sides[0].1.distance {
                sides.swap(0, 1);
            }
            if down * up > merit {
                (best, merit) = (Some((mixture.item, sides)), down * up);
            }
        }
        let (item, sides) = best.or_else(|| part_from_key(relaxation))?;
        Some(Split { item, sides, is_whole })
    }
}

/// Whether the mixture pays only part of a fixed fee or of a position. It is then better to
/// decide whether to hold the security at all than how many lots.
fn hides_entry_cost(
    relaxation: &Relaxation,
    task: &Task,
    mixture: &Mixture,
    below: &Point,
    above: &Point,
) -> bool {
    let Mixture { low, high, trade, .. } = mixture;
    if low.opens == high.opens || *trade > high.trade - 1e-12 || *trade < low.trade + 1e-12 {
        return false;
    }
    let rates = relaxation.prices.rates(task, task.appetite);
    let slope = rates.slope(relaxation.items[mixture.item].security);
    let hidden = rates.worth(slope, low) - rates.worth(slope, above);
    rates.opens > 0.0 || hidden > 1e-3 * (above.trade - below.trade) + 1e-14
}

/// The levels up to `last`, and those above it.
fn sides(key: usize, last: i64, down: f64, up: f64) -> Sides {
    let origin = |upward, distance: f64| Origin { key, upward, distance: distance.max(0.0) };
    [
        (Span { first: i64::MIN, last }, origin(false, down)),
        (Span { first: last + 1, last: i64::MAX }, origin(true, up)),
    ]
}

/// With nothing mixed, a node is open only if exact arithmetic refused its optimum, or the
/// relaxation was not solved. Parting an item from its key makes progress in both cases.
fn part_from_key(relaxation: &Relaxation) -> Option<(usize, Sides)> {
    let size = |item: &usize| relaxation.key(*item).trade.abs();
    let item = (0..relaxation.items.len()).max_by(|a, b| size(a).total_cmp(&size(b)))?;
    let last = relaxation.key(item).level.min(relaxation.items[item].span.last - 1);
    Some((item, sides(0, last, 0.0, 0.0)))
}
