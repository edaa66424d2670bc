//! The quadratic programme on the envelopes: step, stop at the end of a face or at a row, and
//! free the items that would gain by moving.

use super::hessian::Member;
use super::state::{FreeItem, Place, Primal};
use crate::numeric::vector::{larger, smaller};
use crate::problem::Measure;
use crate::relaxation::lagrangian::Lagrangian;
use crate::search::Search;

/// A row may be exceeded by this much: a few times what a soft row yields.
const FEASIBILITY_TOLERANCE: f64 = 1e-10;
/// A marginal gain below this share of its terms is rounding.
const OPTIMALITY_TOLERANCE: f64 = 1e-12;
/// Every charge is at least this share of the marginals, so that among equally cheap envelopes
/// the one that takes least from the rows is chosen.
const LEAST_CHARGE: f64 = 1e-9;
/// A trade this near the end of a face is at it.
const SNAP: f64 = 1e-14;
/// Newton steps on one active set: one is exact unless a pivot was raised.
const MOST_REFINEMENTS: usize = 5;
/// Work between looks at the clock.
const CLOCK_INTERVAL: u64 = 1_000_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Optimal,
    /// The rows cannot be met on these envelopes.
    Unmet,
    GaveUp,
}

enum Block {
    Face { place: usize, upward: bool },
    Row(usize),
}

impl Primal<'_> {
    /// The size of the terms in a marginal gain.
    fn marginal_scale(&self) -> f64 {
        let task = self.sub.task;
        task.weights.gain * task.largest_excess_return + self.step_weight() * self.typical_variance
    }

    /// Draws the envelopes for the present multipliers, and puts each item on its own.
    pub(super) fn draw_envelopes(&mut self) {
        let (task, scale) = (self.sub.task, self.marginal_scale());
        self.sub.lagrangian = Lagrangian::new(task, &self.sub.multipliers);
        let mut charges = self.sub.lagrangian;
        let least = |measure| task.row_of(measure).map_or(0.0, |_| LEAST_CHARGE * scale);
        charges.fee += LEAST_CHARGE * scale;
        charges.turnover += least(Measure::Turnover);
        // A count is charged once, for a position that weighs about a hundredth.
        charges.positions += 0.01 * least(Measure::Positions);
        charges.orders += 0.01 * least(Measure::Orders);
        self.faces.clear();
        self.places.clear();
        self.slack.clone_from(&self.sub.totals.slack);
        let (weight, flat) = (self.risk_weight(), 1e-5 * LEAST_CHARGE * scale);
        self.sub.work += 200 * self.sub.items.len() as u64;
        for item in &mut self.sub.items {
            let (start, curvature) = (self.faces.len(), weight * self.diagonal[item.security]);
            let range = (item.security, item.span);
            self.enveloper.list(task, range, (&charges, curvature, flat), &mut self.faces);
            if self.faces.len() == start {
                self.faces.push(super::envelope::Face::point(task, range));
            }
            let end = self.faces.len();
            let index =
                (start..end - 1).find(|&at| item.trade <= self.faces[at].to).unwrap_or(end - 1);
            let face = &self.faces[index];
            let is_free = face.from + SNAP < item.trade && item.trade < face.to - SNAP;
            if !is_free {
                item.trade = if item.trade <= face.from + SNAP { face.from } else { face.to };
            }
            task.for_rows_of(item.security, |index, row| {
                self.slack[index] -=
                    row.of(&face.usage) + (item.trade - face.from) * row.of(&face.rate);
            });
            self.places.push(Place { start, end, face: index, is_free, is_barred: false });
        }
        self.adopt_hessian();
        self.active_rows.clear();
        self.active_rows.extend((0..task.rows.len()).filter(|&row| {
            !task.rows[row].measure.is_count()
                && (self.sub.multipliers[row] > 0.0 || self.slack[row] < -FEASIBILITY_TOLERANCE)
        }));
    }

    fn member(&self, item: usize) -> Member {
        let security = self.sub.items[item].security;
        let is_arc = self.faces[self.places[item].face].is_arc;
        Member { security, relief: if is_arc { 0.0 } else { self.diagonal[security] } }
    }

    /// Updates the last solve's factorisation to the items that are free now.
    fn adopt_hessian(&mut self) {
        let mut item_of = std::mem::take(&mut self.workspace.item_of);
        let free = || (0..self.places.len()).filter(|&item| self.places[item].is_free);
        free().for_each(|item| item_of[self.sub.items[item].security] = item);
        let stays = |primal: &Self, member: &Member| {
            item_of[member.security] != usize::MAX
                && primal.member(item_of[member.security]) == *member
        };
        let leaving = self.hessian.members.iter().filter(|member| !stays(self, member)).count();
        // A removal costs as much as several additions.
        if 4 * leaving > self.hessian.members.len() || self.hessian.is_worn() {
            self.hessian.clear();
        }
        for place in (0..self.hessian.members.len()).rev() {
            if !stays(self, &self.hessian.members[place]) {
                self.hessian.remove(place);
            }
        }
        self.free.clear();
        for member in &self.hessian.members {
            let item = std::mem::replace(&mut item_of[member.security], usize::MAX);
            self.free.push(FreeItem { item, marginal: 0.0 });
        }
        for item in 0..self.places.len() {
            if std::mem::replace(&mut item_of[self.sub.items[item].security], usize::MAX) == item {
                self.set_free(item, 0.0);
            }
        }
        self.workspace.item_of = item_of;
    }

    fn set_free(&mut self, item: usize, marginal: f64) {
        self.places[item].is_free = true;
        self.hessian.push(self.member(item));
        self.free.push(FreeItem { item, marginal });
    }

    /// The objective's derivative along a face, with the counts at their multipliers.
    #[inline]
    fn marginal(&self, item: usize, face: usize) -> f64 {
        let (weights, charges) = (&self.sub.task.weights, &self.sub.lagrangian);
        let rate = |measure: Measure| self.faces[face].rate[measure as usize];
        weights.value(-rate(Measure::Loss), 0.0, self.faces[face].fee_rate)
            - charges.positions * rate(Measure::Positions)
            - charges.orders * rate(Measure::Orders)
            - 2.0 * self.risk_weight() * self.half_variance_slope(item, face)
    }

    /// What the active rows charge for moving along a face.
    #[inline]
    fn row_charge(&self, item: usize, face: usize) -> f64 {
        let (task, security) = (self.sub.task, self.sub.items[item].security);
        let rows = self.active_rows.iter().filter(|&&row| task.is_in_row(security, row));
        rows.map(|&row| self.sub.multipliers[row] * task.rows[row].of(&self.faces[face].rate)).sum()
    }

    fn update_marginals(&mut self) {
        self.update_gradient(false);
        for place in 0..self.free.len() {
            let item = self.free[place].item;
            self.free[place].marginal = self.marginal(item, self.places[item].face);
        }
    }

    /// Leaves the gradient up to date and the multipliers not negative.
    pub(super) fn optimise(&mut self, search: &mut Search) -> Ending {
        self.update_marginals();
        let (mut refinements, mut next_look) = (0, self.sub.work + CLOCK_INTERVAL);
        for _ in 0..100 + 10 * (self.faces.len() + self.slack.len()) {
            self.sub.work += std::mem::take(&mut self.hessian.work) + 500;
            if self.sub.work > next_look {
                next_look = self.sub.work + CLOCK_INTERVAL;
                if search.must_stop() {
                    break;
                }
            }
            let yielded = self.newton_step();
            if !self.take_step() {
                refinements = 0;
                continue;
            }
            self.update_marginals();
            let multipliers = &mut self.sub.multipliers;
            let places = 0..self.active_rows.len();
            let price = |place: &usize| multipliers[self.active_rows[*place]];
            let lowest = places.min_by(|a, b| price(a).total_cmp(&price(b)));
            if let Some(place) = lowest.filter(|place| price(place) < 0.0) {
                multipliers[self.active_rows.swap_remove(place)] = 0.0;
                continue;
            }
            let largest = self.active_rows.iter().map(|&row| multipliers[row]).fold(0.0, larger);
            let tolerance = OPTIMALITY_TOLERANCE * (self.marginal_scale() + 0.01 * largest);
            if self.free_gainers(tolerance, yielded.is_unmet) {
                refinements = 0;
                continue;
            }
            if yielded.is_unmet {
                return Ending::Unmet;
            }
            let is_level = self.free.iter().all(|free| {
                let charge = self.row_charge(free.item, self.places[free.item].face);
                (free.marginal - charge).abs() <= tolerance
            });
            let is_met = yielded.largest <= FEASIBILITY_TOLERANCE;
            refinements += 1;
            if (is_level && is_met) || refinements == MOST_REFINEMENTS {
                return if is_met { Ending::Optimal } else { Ending::Unmet };
            }
        }
        self.update_gradient(false);
        self.sub
            .multipliers
            .iter_mut()
            .for_each(|multiplier| *multiplier = larger(*multiplier, 0.0));
        Ending::GaveUp
    }

    /// The ratio test: the longest part of the step that stays on the faces and within the rows.
    fn longest_step(&mut self) -> (f64, Option<Block>) {
        let (task, rates) = (self.sub.task, &mut self.workspace.row_rates);
        let (mut length, mut block) = (1.0, None);
        rates.clear();
        rates.resize(task.rows.len(), 0.0);
        for (place, (free, &step)) in self.free.iter().zip(&self.workspace.step).enumerate() {
            let (item, face) =
                (&self.sub.items[free.item], &self.faces[self.places[free.item].face]);
            let room = if step > 0.0 { face.to - item.trade } else { item.trade - face.from };
            if room < length * step.abs() {
                length = larger(room, 0.0) / step.abs();
                block = Some(Block::Face { place, upward: step > 0.0 });
            }
            task.for_rows_of(item.security, |index, row| rates[index] += step * row.of(&face.rate));
        }
        for (row, (&rate, &slack)) in rates.iter().zip(&self.slack).enumerate() {
            let room = larger(slack, 0.0);
            if length * rate > room + FEASIBILITY_TOLERANCE
                && !task.rows[row].measure.is_count()
                && !self.active_rows.contains(&row)
            {
                (length, block) = (room / rate, Some(Block::Row(row)));
            }
        }
        (length, block)
    }

    /// Moves as far as the ratio test allows. True if that is the whole step.
    fn take_step(&mut self) -> bool {
        let (length, block) = self.longest_step();
        let (fading, mut moved) = (length * self.risk_weight() / self.step_weight(), 0.0);
        for place in 0..self.free.len() {
            let FreeItem { item, marginal } = self.free[place];
            let (face, step) = (self.places[item].face, length * self.workspace.step[place]);
            if block.is_some() {
                // The step changes the marginals by 2ρH d = m − A′λ.
                self.free[place].marginal -= fading * (marginal - self.row_charge(item, face));
            }
            let trade = &mut self.sub.items[item].trade;
            *trade = smaller(larger(*trade + step, self.faces[face].from), self.faces[face].to);
            moved = larger(moved, step.abs());
        }
        for (slack, rate) in self.slack.iter_mut().zip(&self.workspace.row_rates) {
            *slack -= length * rate;
        }
        if moved > FEASIBILITY_TOLERANCE {
            self.places.iter_mut().for_each(|place| place.is_barred = false);
        }
        match block {
            None => return true,
            Some(Block::Row(row)) => self.active_rows.push(row),
            Some(Block::Face { place, upward }) => self.leave_face(place, upward, moved > SNAP),
        }
        false
    }

    /// Fixes a free item at the end of its face, or lets it run on where the envelope is smooth.
    fn leave_face(&mut self, place: usize, upward: bool, has_moved: bool) {
        let FreeItem { item, marginal } = self.free.remove(place);
        let Place { face, start, end, .. } = self.places[item];
        self.hessian.remove(place);
        self.sub.items[item].trade =
            if upward { self.faces[face].to } else { self.faces[face].from };
        let next = if upward { face + 1 } else { face.wrapping_sub(1) };
        if has_moved
            && self.faces[face].is_smooth[usize::from(upward)]
            && (start..end).contains(&next)
        {
            let jump = self.marginal(item, next) - self.marginal(item, face);
            self.places[item].face = next;
            self.set_free(item, marginal + jump);
        } else {
            self.places[item].is_free = false;
            self.places[item].is_barred = !has_moved
                && self.workspace.entering.len() == 1
                && self.workspace.entering[0].1 == item;
        }
    }

    /// Pricing: frees the items that gain most by moving off their vertex. False if none does.
    fn free_gainers(&mut self, tolerance: f64, only_one: bool) -> bool {
        let mut entering = std::mem::take(&mut self.workspace.entering);
        let was_fruitless = entering
            .iter()
            .all(|entry| self.places.get(entry.1).is_none_or(|place| !place.is_free));
        let only_one = only_one || (entering.len() > 1 && was_fruitless);
        entering.clear();
        self.sub.work += 30 * self.places.len() as u64;
        for (item, place) in self.places.iter().enumerate() {
            if place.is_free || place.is_barred {
                continue;
            }
            let above =
                place.face + usize::from(self.sub.items[item].trade > self.faces[place.face].from);
            let std =
                self.stds[self.sub.items[item].security] + 1e-3 * self.typical_variance.sqrt();
            for (face, sign) in [(above, 1.0), (above.wrapping_sub(1), -1.0)] {
                if (place.start..place.end).contains(&face) {
                    let gain = sign * (self.marginal(item, face) - self.row_charge(item, face));
                    if gain > tolerance && self.faces[face].from < self.faces[face].to {
                        entering.push((if only_one { gain } else { gain / std }, item, face));
                        break;
                    }
                }
            }
        }
        let most = if only_one { 1 } else { 1 + self.free.len() / 3 };
        if entering.len() > most {
            entering.select_nth_unstable_by(most, |a, b| b.0.total_cmp(&a.0));
            entering.truncate(most);
        }
        for &(_, item, face) in &entering {
            self.places[item].face = face;
            self.set_free(item, self.marginal(item, face));
        }
        self.workspace.entering = entering;
        !self.workspace.entering.is_empty()
    }
}
