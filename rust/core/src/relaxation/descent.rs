//! Lowers the bound by an active-set method with exact line searches.

use super::direction::{Heading, MET, TIP};
use super::prices::Rates;
use super::{Item, Prices, Relaxation, Tie};
use crate::model::{Point, SHARED_ROWS};
use crate::search::Search;
use crate::vector::{add_scaled, dot, larger, largest_magnitude, smaller};

/// A corner gaining on its key more slowly than this, relative to the direction, is keeping pace.
const CREEP: f64 = 1e-11;
/// Crossings found by scanning before the rest are sorted.
const SCANS: usize = 6;

/// The step at which a corner overtakes its item's key, and the speed at which it does.
#[derive(Clone, Copy)]
pub struct Crossing {
    step: f64,
    speed: f64,
    item: usize,
    corner: usize,
}

/// Why a step ended.
#[derive(Clone, Copy)]
enum Stop {
    Arrived,
    /// At the lowest point between two crossings, or far enough down to prune.
    Between,
    RowAtZero(usize),
    Tied(usize, usize),
}

/// The risk term of the dual along the direction: z² is `square + 2 t cross + t² speed`.
struct RiskLine {
    square: f64,
    cross: f64,
    speed: f64,
    aversion: f64,
    cap: Option<f64>,
}

impl RiskLine {
    fn norm(&self, step: f64) -> f64 {
        (larger(self.square + step * (2.0 * self.cross + step * self.speed), 0.0) + TIP * TIP)
            .sqrt()
    }

    #[inline]
    fn slope(&self, step: f64) -> f64 {
        let rise = self.cross + step * self.speed;
        match self.cap {
            _ if self.speed == 0.0 => 0.0,
            None => rise / (2.0 * self.aversion),
            Some(cap) if step.is_infinite() => cap * self.speed.sqrt(),
            Some(cap) => cap * rise / self.norm(step),
        }
    }

    /// The step at which the slope is `target`.
    fn step_at(&self, target: f64) -> f64 {
        let rise = match self.cap {
            None => 2.0 * self.aversion * target,
            Some(cap) => {
                let nearest = self.norm(-self.cross / self.speed);
                target * nearest / (cap * cap - target * target / self.speed).sqrt()
            }
        };
        (rise - self.cross) / self.speed
    }
}

impl Relaxation<'_> {
    /// The bound for the loaded ranges, and whether the relaxation was solved to its optimum.
    pub fn solve(&mut self, search: &mut Search) -> (f64, bool) {
        let mut arrived = false;
        let patience = 40 + 2 * self.items.len() + 10 * (self.left.len() + self.task.factors);
        let mut effort = 0;
        for _ in 0..patience {
            effort += self.items.len() + self.ties.len() * self.ties.len();
            if effort > 50_000 {
                effort = 0;
                if search.must_stop() {
                    break;
                }
            }
            match self.find_heading(arrived) {
                Heading::Redundant(tie) => self.untie(tie),
                Heading::Downhill(reach) => match self.descend(reach, search.cutoff) {
                    Some(stop) => arrived = matches!(stop, Stop::Arrived),
                    None => break,
                },
                Heading::Level if self.release() => arrived = false,
                Heading::Level => return (self.bound(), true),
            }
        }
        (self.bound(), false)
    }

    fn untie(&mut self, tie: usize) {
        let item = self.ties.swap_remove(tie).item;
        self.items[item].mixed = self.ties.iter().any(|tie| tie.item == item);
    }

    /// Lets go of the tie or zero price behind the mixture's worst fault, if it has one.
    fn release(&mut self) -> bool {
        enum Fault {
            Negative(usize),
            KeyNegative(usize),
            Overfull(usize),
        }
        let (task, mut worst, mut fault) = (self.task, MET, None);
        self.scratch.clone_from(&self.left);
        for (place, tie) in self.ties.iter().enumerate() {
            let item = &self.items[tie.item];
            let (key, corner) = (&self.corners[item.key], &self.corners[tie.corner]);
            add_scaled(
                &mut self.scratch[..SHARED_ROWS],
                tie.share,
                &task.usage(item.security, key),
            );
            add_scaled(
                &mut self.scratch[..SHARED_ROWS],
                -tie.share,
                &task.usage(item.security, corner),
            );
            self.scratch[task.sector_row(item.security)] -= tie.share * (corner.trade - key.trade);
            let size = (corner.trade - key.trade).abs();
            let shares: f64 = self
                .ties
                .iter()
                .filter(|other| other.item == tie.item)
                .map(|other| other.share)
                .sum();
            if -tie.share * size > worst {
                (worst, fault) = (-tie.share * size, Some(Fault::Negative(place)));
            } else if tie.share > 0.0 && (shares - 1.0) * size > worst {
                (worst, fault) = ((shares - 1.0) * size, Some(Fault::KeyNegative(place)));
            }
        }
        for (row, &left) in self.scratch.iter().enumerate() {
            if -left > worst && !self.free_rows.contains(&row) {
                (worst, fault) = (-left, Some(Fault::Overfull(row)));
            }
        }
        match fault {
            Some(Fault::Negative(tie)) => self.untie(tie),
            Some(Fault::KeyNegative(tie)) => {
                self.rekey(self.ties[tie].item, self.ties[tie].corner);
                self.untie(tie);
            }
            Some(Fault::Overfull(row)) => self.free_rows.push(row),
            None => return false,
        }
        true
    }

    /// The first corner to overtake the item's key at a step from `after` on.
    #[inline]
    fn next_crossing(
        &self,
        place: usize,
        now: &Rates,
        change: &Rates,
        creep: f64,
        after: f64,
    ) -> Option<Crossing> {
        let item: &Item = &self.items[place];
        let key = &self.corners[item.key];
        let key_change = change.worth(item.drift, key);
        let mut first: Option<Crossing> = None;
        for corner in item.start..item.end {
            let point: &Point = &self.corners[corner];
            let speed = change.worth(item.drift, point) - key_change;
            if speed <= creep * (point.trade - key.trade).abs() {
                continue;
            }
            if item.mixed && self.ties.iter().any(|tie| tie.corner == corner) {
                continue;
            }
            let step =
                larger((now.worth(item.slope, key) - now.worth(item.slope, point)) / speed, after);
            if first.is_none_or(|first| step < first.step) {
                first = Some(Crossing { step, speed, item: place, corner });
            }
        }
        first
    }

    /// Follows the direction to its lowest point, rekeying the items that it passes.
    /// Returns `None` if the bound falls without end, having gone below `cutoff`.
    fn descend(&mut self, reach: f64, cutoff: f64) -> Option<Stop> {
        let (task, rows) = (self.task, self.left.len());
        let (mut prices, direction) =
            (std::mem::take(&mut self.prices), std::mem::take(&mut self.direction));
        let mut crossings = std::mem::take(&mut self.crossings);
        let (now, change) = (prices.rates(task, task.appetite), direction.rates(task, 0.0));
        let (risk, risk_change) = (&prices.0[rows..], &direction.0[rows..]);
        let curve = RiskLine {
            square: dot(risk, risk),
            cross: dot(risk, risk_change),
            speed: dot(risk_change, risk_change),
            aversion: task.aversion,
            cap: task.max_std,
        };
        let size = larger(
            largest_magnitude(&direction.0[..rows]),
            largest_magnitude(risk_change) * task.largest_std,
        );
        let creep = CREEP * size;
        let mut slope = -dot(risk_change, &self.exposure);
        let (mut step, mut stop) = (reach, Stop::Arrived);
        for &row in &self.free_rows {
            slope += direction.0[row] * self.left[row];
            if direction.0[row] < -creep && prices.0[row] / -direction.0[row] < step {
                (step, stop) = (prices.0[row] / -direction.0[row], Stop::RowAtZero(row));
            }
        }
        crossings.clear();
        for place in 0..self.items.len() {
            self.items[place].drift = change.slope(self.items[place].security);
            match self.next_crossing(place, &now, &change, creep, 0.0) {
                Some(crossing) if crossing.step >= step => {}
                Some(crossing) if self.items[place].mixed => {
                    (step, stop) = (crossing.step, Stop::Tied(place, crossing.corner))
                }
                Some(crossing) => crossings.push(crossing),
                None => {}
            }
        }

        let mut passed = 0.0;
        let mut rekeyed = 0;
        while let Some(crossing) =
            take_nearest(&mut crossings, rekeyed).filter(|next| next.step < step)
        {
            let falling = slope + curve.slope(crossing.step);
            if falling >= 0.0 && rekeyed > 0 {
                (step, stop) = (crossing.step, Stop::Between);
                break;
            }
            if falling + crossing.speed >= -MET * size {
                (step, stop) = (crossing.step, Stop::Tied(crossing.item, crossing.corner));
                break;
            }
            (slope, passed, rekeyed) = (slope + crossing.speed, crossing.step, rekeyed + 1);
            self.rekey(crossing.item, crossing.corner);
            if let Some(next) = self.next_crossing(crossing.item, &now, &change, creep, passed) {
                let place = if rekeyed > SCANS {
                    crossings.partition_point(|other| other.step > next.step)
                } else {
                    crossings.len()
                };
                crossings.insert(place, next);
            }
        }
        if rekeyed > 0 && curve.speed > 0.0 && slope + curve.slope(step) > 0.0 {
            (step, stop) = (smaller(larger(curve.step_at(-slope), passed), step), Stop::Between);
        }
        let endless = step.is_infinite();
        if endless {
            step = self.step_below(&prices, cutoff, passed, slope + curve.slope(step));
        }
        add_scaled(&mut prices.0, step, &direction.0);
        self.free_rows.iter().for_each(|&row| prices.0[row] = larger(prices.0[row], 0.0));
        self.items.iter_mut().for_each(|item| item.slope += step * item.drift);
        match stop {
            Stop::RowAtZero(row) => {
                prices.0[row] = 0.0;
                self.free_rows.retain(|&free| free != row);
            }
            Stop::Tied(item, corner) => {
                self.ties.push(Tie { item, corner, share: 0.0 });
                self.items[item].mixed = true;
            }
            Stop::Arrived | Stop::Between => {}
        }
        (self.prices, self.direction, self.crossings) = (prices, direction, crossings);
        (!endless).then_some(stop)
    }

    /// A step that takes the bound well below `cutoff`, when from `passed` on it falls at `slope`.
    fn step_below(&mut self, prices: &Prices, cutoff: f64, passed: f64, slope: f64) -> f64 {
        self.prices.clone_from(prices);
        let step = passed + 2.0 * ((self.bound() - cutoff).abs() + 1.0) / -slope;
        if step.is_finite() && step > 0.0 { step } else { passed }
    }
}

/// Most steps pass few crossings, so the list is sorted only once `taken` shows otherwise.
#[inline]
fn take_nearest(crossings: &mut Vec<Crossing>, taken: usize) -> Option<Crossing> {
    if taken == SCANS {
        crossings.sort_unstable_by(|a, b| b.step.total_cmp(&a.step));
    }
    if taken >= SCANS {
        return crossings.pop();
    }
    let mut nearest = 0;
    for place in 1..crossings.len() {
        if crossings[place].step < crossings[nearest].step {
            nearest = place;
        }
    }
    (!crossings.is_empty()).then(|| crossings.swap_remove(nearest))
}
