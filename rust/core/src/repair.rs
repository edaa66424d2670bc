//! Brings a portfolio within the rules, and spends the room that is left.

use fastrand::Rng;

use crate::model::{ROUNDING, Span};
use crate::tally::{Score, Tally};

/// A smaller rise in the objective is rounding.
const NOISE: f64 = 1e-16;

/// Lots up and down that an exchange tries.
const REACH: i64 = 5;

pub struct Repairer {
    pub random: Rng,
    order: Vec<usize>,
}

impl Repairer {
    pub fn new(seed: u64) -> Self {
        Self { random: Rng::with_seed(seed), order: Vec::new() }
    }

    fn shuffle_genes(&mut self, tally: &Tally) {
        self.order.clear();
        self.order.extend(tally.genes.iter().map(|gene| gene.security));
        self.random.shuffle(&mut self.order);
    }

    /// Changes one security at a time, in random order, by just enough or by all that it can.
    /// `spared` and `newcomers` are touched only if the others do not suffice.
    pub fn repair(
        &mut self,
        tally: &mut Tally,
        spared: Option<usize>,
        newcomers: &[usize],
    ) -> bool {
        if tally.excess() == 0.0 {
            return true;
        }
        for _ in 0..3 {
            self.shuffle_genes(tally);
            self.order.retain(|&security| Some(security) != spared);
            let holdings = tally.task.holdings.iter().filter(|&&held| tally.point(held).level == 0);
            let traded = self.order.len();
            self.order.extend(holdings);
            self.random.shuffle(&mut self.order[traded..]);
            let mut eased = false;
            for &security in self.order.iter().chain(newcomers).chain(&spared) {
                let best = tally.best_point(security).map(|best| best.0);
                let Some(point) = best.or_else(|| tally.easing_point(security)) else { continue };
                tally.set(security, point);
                if tally.excess() == 0.0 {
                    return true;
                }
                eased = true;
            }
            if !eased {
                break;
            }
        }
        false
    }

    /// Moves each security but `spared` to its best choice, then admits the best newcomers.
    pub fn fill(&mut self, tally: &mut Tally, spared: Option<usize>, newcomers: &[usize]) {
        self.shuffle_genes(tally);
        for &security in self.order.iter().filter(|&&security| Some(security) != spared) {
            if let Some((point, _)) = tally.best_point(security).filter(|best| best.1 > NOISE) {
                tally.set(security, point);
            }
        }
        for _ in 0..4 {
            let moves = newcomers
                .iter()
                .filter(|&&security| tally.may_move(security))
                .filter_map(|&security| Some((security, tally.best_point(security)?)));
            match moves.max_by(|a, b| a.1.1.total_cmp(&b.1.1)) {
                Some((security, (point, rise))) if rise > NOISE => tally.set(security, point),
                _ => break,
            }
        }
    }

    /// Tries one security a few lots up and down, each time with another's best reply.
    /// This finds the pairs of lot counts that happen to fit a limit closely.
    fn exchange(&mut self, tally: &mut Tally, spared: Option<usize>, newcomers: &[usize]) {
        self.shuffle_genes(tally);
        self.order.retain(|&security| Some(security) != spared);
        let (task, outsider) = (tally.task, self.random.f64() < 0.3);
        // Those at a cap of their own have little to exchange.
        self.order.sort_by_key(|&security| tally.point(security).level == task.span(security).last);
        let (mut lead, mut reply) = match (&self.order[..], newcomers) {
            ([first, second, ..], _) if !outsider => (*first, *second),
            ([first, ..], [newcomer, ..]) if first != newcomer => (*first, *newcomer),
            _ => return,
        };
        if task.lot_weight(lead) < task.lot_weight(reply) {
            (lead, reply) = (reply, lead);
        }
        let start = (tally.point(lead), tally.point(reply));
        let (mut best, mut most) = (start, tally.objective() + NOISE);
        let levels = task
            .span(lead)
            .within(Span { first: start.0.level - REACH, last: start.0.level + REACH });
        for level in levels.first..=levels.last {
            let point = task.point_below(lead, level);
            tally.set(lead, point);
            let Some((answer, rise)) = tally.best_point(reply) else { continue };
            let sector = task.sector_row(lead);
            let sector_fits = sector == task.sector_row(reply) || tally.left[sector] >= -ROUNDING;
            if sector_fits && tally.objective() + rise > most {
                (best, most) = ((point, answer), tally.objective() + rise);
            }
        }
        tally.set(lead, best.0);
        tally.set(reply, best.1);
    }

    /// Repairs, improves and scores.
    pub fn polish(
        &mut self,
        tally: &mut Tally,
        spared: Option<usize>,
        newcomers: &[usize],
    ) -> Score {
        if self.repair(tally, spared, newcomers) {
            for _ in 0..2 {
                self.exchange(tally, spared, newcomers);
            }
            self.fill(tally, spared, newcomers);
        }
        tally.recount();
        tally.score()
    }
}
