//! The vertices among which the dual method chooses.
//!
//! With a quadratic term every lot is a vertex of the hull. Those near the best are listed, and
//! ever fewer further out. The list is redrawn while an unlisted one would change the bound.

use super::state::{ActiveVertex, Dual};
use crate::numeric::vector::ceil;
use crate::problem::Span;
use crate::relaxation::lagrangian::Lagrangian;

/// Vertices whose values differ by less than this for each unit of weight are tied.
const TIE_TOLERANCE: f64 = 1e-11;
/// Runs of up to this many levels are listed whole.
const SHORT_RUN: i64 = 5;
/// Each listed level is this many times further from the best than the one before.
const THINNING: i64 = 6;
/// Closer than this share of their trade, rounding hides which of two vertices is better.
const RESOLUTION: f64 = 2e-7;

impl Dual<'_> {
    /// Lists the vertices around each item's best choices. True if that is all of them.
    pub(super) fn sample_vertices(&mut self) -> bool {
        let (task, mut is_complete) = (self.sub.task, true);
        self.sub.lagrangian = Lagrangian::new(task, &self.sub.multipliers);
        self.sub.vertices.clear();
        for place in 0..self.sub.items.len() {
            let own = self.own_terms(self.sub.items[place].security);
            let (item, vertices) = (&mut self.sub.items[place], &mut self.sub.vertices);
            item.start = vertices.len();
            for segment in task.segments(item.security) {
                let Span { first, last } = segment.span.within(item.span);
                if last < first.saturating_add(SHORT_RUN) {
                    vertices.extend((first..=last).map(|level| segment.at(level)));
                    continue;
                }
                is_complete = false;
                let best = self.sub.lagrangian.best_level(own, segment, Span { first, last });
                let size = (best as f64).abs().max(0.01 / segment.trade_step);
                let finest = ceil(RESOLUTION * size).clamp(1, last - first);
                let offsets = std::iter::successors(Some(finest), |far| far.checked_mul(THINNING));
                let side = |room: i64| {
                    offsets
                        .clone()
                        .take_while(move |&far| far < room)
                        .chain((room > 0).then_some(room))
                };
                let start = vertices.len();
                vertices.extend(side(best - first).map(|far| segment.at(best - far)));
                vertices[start..].reverse();
                vertices.push(segment.at(best));
                vertices.extend(side(last - best).map(|far| segment.at(best + far)));
            }
            item.end = vertices.len();
        }
        is_complete
    }

    /// How much of the bound comes from choices that are better than any listed vertex.
    pub(super) fn sampling_loss(&self) -> f64 {
        let (task, lagrangian) = (self.sub.task, &self.sub.lagrangian);
        let losses = self.sub.items.iter().map(|item| {
            lagrangian.best_value(item.own, task.segments(item.security), item.span)
                - lagrangian.value(item.own, &self.sub.vertices[item.basic_vertex])
        });
        losses.sum()
    }

    /// Puts every item at its best vertex, and restores the ties of those that were mixed.
    pub(super) fn choose_basis(&mut self) {
        let task = self.sub.task;
        let lagrangian = Lagrangian::new(task, &self.sub.multipliers);
        self.sub.lagrangian = lagrangian;
        self.active.clear();
        self.totals.copy_from(&self.sub.totals);
        for place in 0..self.sub.items.len() {
            let own = self.own_terms(self.sub.items[place].security);
            let (item, vertices) = (&mut self.sub.items[place], &self.sub.vertices);
            let mut best = f64::MIN;
            (item.own, item.basic_vertex) = (own, item.start);
            for (vertex, choice) in (item.start..).zip(&vertices[item.start..item.end]) {
                let value = lagrangian.value(own, choice);
                if value > best {
                    (best, item.basic_vertex) = (value, vertex);
                }
            }
            let basic = &vertices[item.basic_vertex];
            if std::mem::take(&mut item.is_mixed) {
                for (vertex, choice) in (item.start..).zip(&vertices[item.start..item.end]) {
                    let tolerance = TIE_TOLERANCE * (choice.trade - basic.trade).abs();
                    if vertex != item.basic_vertex
                        && best - lagrangian.value(own, choice) <= tolerance
                    {
                        self.active.push(ActiveVertex { item: place, vertex, weight: 0.0 });
                        item.is_mixed = true;
                    }
                }
            }
            if basic.level != 0 {
                self.totals.book(task, item.security, basic, 1.0);
            }
        }
        self.free_rows.clear();
        self.free_rows.extend((0..task.rows.len()).filter(|&row| self.sub.multipliers[row] > 0.0));
    }
}
