//! The way down for the prices that keeps every tie, and the mixture once there is none.

use super::Relaxation;
use crate::model::SHARED_ROWS;
use crate::vector::{add_scaled, dot, larger, largest_magnitude};

const PIVOT: f64 = 1e-11;
/// A row that is off by less than this is met.
pub const MET: f64 = 2e-13;
/// Rounds off the tip of the cone that a risk cap puts in the dual.
pub const TIP: f64 = 1e-10;
/// Below this risk aversion, risk is left out of the relaxation, which only raises the bound.
const CARELESS: f64 = 1e-100;

/// A line for each tie and one for the gradient, with columns for the free rows, the risk
/// factors, and a record of the eliminations.
#[derive(Default)]
pub struct Basis {
    cells: Vec<f64>,
    width: usize,
    /// For each tie, the column that it determines, if it is a row's.
    pivots: Vec<Option<usize>>,
}

pub enum Heading {
    /// Follow `direction` for at most this step.
    Downhill(f64),
    /// The prices are the best that keep the ties, and each tie has its share.
    Level,
    /// This tie follows from the others.
    Redundant(usize),
}

impl Basis {
    #[inline]
    fn line(&self, line: usize) -> &[f64] {
        &self.cells[line * self.width..][..self.width]
    }

    #[inline]
    fn scale(&mut self, line: usize, factor: f64) {
        self.cells[line * self.width..][..self.width].iter_mut().for_each(|cell| *cell *= factor);
    }

    #[inline]
    fn subtract(&mut self, target: usize, factor: f64, source: usize) {
        if factor != 0.0 {
            let (low, high) = self.cells.split_at_mut(target.max(source) * self.width);
            let (low, high) = (
                &mut low[target.min(source) * self.width..][..self.width],
                &mut high[..self.width],
            );
            let (target, source) = if target < source { (low, high) } else { (high, low) };
            add_scaled(target, -factor, source);
        }
    }

    /// Solves for a row's column with the best unused tie, if any will do.
    fn eliminate(&mut self, column: usize) -> bool {
        let (mut best, mut size) = (None, PIVOT);
        for (tie, pivot) in self.pivots.iter().enumerate() {
            let entry = self.cells[tie * self.width + column].abs();
            if pivot.is_none() && entry > size {
                (best, size) = (Some(tie), entry);
            }
        }
        let Some(tie) = best else { return false };
        self.pivots[tie] = Some(column);
        self.scale(tie, 1.0 / self.line(tie)[column]);
        for other in (0..=self.pivots.len()).filter(|&other| other != tie) {
            self.subtract(other, self.cells[other * self.width + column], tie);
        }
        true
    }
}

impl Relaxation<'_> {
    pub(super) fn prices_risk(&self) -> bool {
        self.task.max_std.is_some() || self.task.aversion > CARELESS
    }

    fn write_basis(&mut self, factors: usize) {
        let (task, rows, ties) = (self.task, self.free_rows.len(), self.ties.len());
        let basis = &mut self.basis;
        basis.width = rows + factors + ties;
        basis.cells.clear();
        basis.cells.resize((ties + 1) * basis.width, 0.0);
        basis.pivots.clear();
        basis.pivots.resize(ties, None);
        for (place, tie) in self.ties.iter().enumerate() {
            let item = &self.items[tie.item];
            let (key, corner) = (&self.corners[item.key], &self.corners[tie.corner]);
            let (before, after) =
                (task.usage(item.security, key), task.usage(item.security, corner));
            let scale = 1.0 / ((corner.trade - key.trade).abs() + (corner.fee - key.fee).abs());
            let (trade, sector) =
                (scale * (corner.trade - key.trade), task.sector_row(item.security));
            let line = &mut basis.cells[place * basis.width..][..basis.width];
            for (cell, &row) in line.iter_mut().zip(&self.free_rows) {
                if row < SHARED_ROWS {
                    *cell = scale * (after[row] - before[row]);
                } else if row == sector {
                    *cell = trade;
                }
            }
            add_scaled(
                &mut line[rows..rows + factors],
                trade,
                &task.loadings(item.security)[..factors],
            );
            line[rows + factors + place] = scale;
        }
        let gradient = &mut basis.cells[ties * basis.width..];
        gradient.iter_mut().zip(&self.free_rows).for_each(|(cell, &row)| *cell = self.left[row]);
        add_scaled(&mut gradient[rows..rows + factors], -1.0, &self.exposure[..factors]);
    }

    /// `arrived` says that the last step ran its full length, so only rounding is left to gain.
    pub(super) fn find_heading(&mut self, arrived: bool) -> Heading {
        let factors = if self.prices_risk() { self.task.factors } else { 0 };
        self.write_basis(factors);
        let (rows, ties, first_factor) = (self.free_rows.len(), self.ties.len(), self.left.len());
        let risk = rows..rows + factors;
        self.direction.0.fill(0.0);

        // The rows' prices enter linearly: one that no tie holds can fall or rise without end.
        let (mut loose, mut steepest) = (None, MET);
        for column in 0..rows {
            if !self.basis.eliminate(column) {
                let slope = self.basis.line(ties)[column];
                if slope.abs() > steepest {
                    (loose, steepest) = (Some((column, -slope.signum())), slope.abs());
                }
            }
        }
        if let Some((column, sign)) = loose {
            self.direction.0[self.free_rows[column]] = sign;
            self.follow_ties(|line, _| sign * line[column]);
            return Heading::Downhill(f64::INFINITY);
        }

        // The remaining ties confine the risk prices to a flat. Make their normals orthonormal,
        // and split the exposure and the prices into parts across the flat and along it.
        let basis = &mut self.basis;
        let (prices, along) = (
            &self.prices.0[first_factor..][..factors],
            &mut self.direction.0[first_factor..][..factors],
        );
        along.copy_from_slice(prices);
        let (mut normals, mut across) = (0, 0.0);
        for tie in 0..ties {
            if basis.pivots[tie].is_some() {
                continue;
            }
            for earlier in 0..tie {
                if basis.pivots[earlier].is_none() {
                    basis.subtract(
                        tie,
                        dot(&basis.line(tie)[risk.clone()], &basis.line(earlier)[risk.clone()]),
                        earlier,
                    );
                }
            }
            let normal = &basis.line(tie)[risk.clone()];
            let length = dot(normal, normal).sqrt();
            if length <= PIVOT * self.task.largest_std || normals == factors {
                return Heading::Redundant(tie);
            }
            basis.scale(tie, 1.0 / length);
            basis.subtract(
                ties,
                dot(&basis.line(ties)[risk.clone()], &basis.line(tie)[risk.clone()]),
                tie,
            );
            let part = dot(along, &basis.line(tie)[risk.clone()]);
            add_scaled(along, -part, &basis.line(tie)[risk.clone()]);
            across += part * part;
            normals += 1;
        }
        // At the optimum the risk prices are `ratio` times the exposure.
        let pull = &basis.line(ties)[risk.clone()];
        let pull_squared = if normals < factors { dot(pull, pull) } else { 0.0 };
        let ratio = match self.task.max_std {
            None => 2.0 * self.task.aversion,
            Some(cap) => ((across + TIP * TIP) / (larger(cap, MET).powi(2) - pull_squared)).sqrt(),
        };
        if normals < factors {
            let bounded = ratio.is_finite();
            for (step, pull) in along.iter_mut().zip(pull) {
                *step = if bounded { -ratio * pull - *step } else { -pull };
            }
            if !bounded || (!arrived && largest_magnitude(along) > MET * ratio) {
                self.follow_ties(|line, steps| {
                    dot(&line[risk.clone()], &steps[first_factor..][..factors])
                });
                return Heading::Downhill(if bounded { 1.0 } else { f64::INFINITY });
            }
        }
        for tie in 0..ties {
            if basis.pivots[tie].is_none() {
                basis.subtract(ties, dot(prices, &basis.line(tie)[risk.clone()]) / ratio, tie);
            }
        }
        for (tie, record) in self.ties.iter_mut().zip(&basis.line(ties)[risk.end..]) {
            tie.share = -record;
        }
        Heading::Level
    }

    /// Moves the rows' prices so as to undo the `strain` that the direction puts on each tie.
    fn follow_ties(&mut self, strain: impl Fn(&[f64], &[f64]) -> f64) {
        for (tie, pivot) in self.basis.pivots.iter().enumerate() {
            if let Some(column) = *pivot {
                self.direction.0[self.free_rows[column]] =
                    -strain(self.basis.line(tie), &self.direction.0);
            }
        }
    }
}
