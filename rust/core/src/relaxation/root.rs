//! The relaxation of the whole problem, solved on a shortlist that grows as prices call for it.

use std::cmp::Ordering;

use super::{Prices, Range, Relaxation};
use crate::model::{Gene, Span};
use crate::repair::Repairer;
use crate::search::Search;
use crate::tally::Tally;
use crate::task::Task;
use crate::vector::larger;

const FIRST_SHORTLIST: usize = 16;

/// A security that the root's bound leaves in play.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub range: Range,
    /// Whether it is held, or bought by the rounded optimum.
    pub is_chosen: bool,
    slope: f64,
}

impl Candidate {
    /// Puts first the one whose weight the prices care least about.
    pub fn rank(&self, other: &Self) -> Ordering {
        self.slope.abs().total_cmp(&other.slope.abs())
    }
}

pub struct Root<'a> {
    pub relaxation: Relaxation<'a>,
    pub prices: Prices,
    /// The bound at `prices`.
    pub bound: f64,
    /// The relaxed optimum, rounded down. It may break rules.
    pub rounded: Vec<Gene>,
    pub candidates: Vec<Candidate>,
    narrowed_at: Option<f64>,
    slopes: Vec<f64>,
    task: &'a Task<'a>,
}

impl<'a> Root<'a> {
    /// Solves the relaxation and gives the search its first bound.
    pub fn relax(search: &mut Search<'a>) -> Self {
        let task = search.task;
        let (relaxation, prices) = (Relaxation::new(task), Prices::zero(task));
        let mut root = Self {
            relaxation,
            prices,
            bound: f64::INFINITY,
            rounded: Vec::new(),
            candidates: Vec::new(),
            narrowed_at: None,
            slopes: Vec::new(),
            task,
        };
        let whole = |security: usize| Range {
            security: security as u32,
            mixed: false,
            span: task.span(security),
        };
        let mut listed = vec![false; task.count()];
        let mut shortlist: Vec<Range> =
            task.holdings.iter().map(|&security| whole(security)).collect();
        task.holdings.iter().for_each(|&security| listed[security] = true);
        let mut wanted = Vec::with_capacity(4 * FIRST_SHORTLIST);
        for round in 0.. {
            let (rough, batch) =
                (round < 2 && task.count() > 200, FIRST_SHORTLIST.max(shortlist.len() / 3));
            root.bound = root.price_all(&listed, rough, batch, &mut wanted);
            if rough && wanted.is_empty() {
                root.bound = root.price_all(&listed, false, batch, &mut wanted);
            }
            search.bound = search.bound.min(root.bound);
            if search.is_settled() || (round > 0 && (wanted.is_empty() || search.must_stop())) {
                break;
            }
            for &(_, security) in &wanted {
                listed[security] = true;
                shortlist.push(whole(security));
            }
            root.relaxation.load_uncut(&shortlist);
            let (_, solved) = root.relaxation.solve(search);
            root.prices.clone_from(&root.relaxation.prices);
            if !solved {
                root.relaxation.prices.0.fill(0.0);
            }
        }
        root.relaxation.rounded(&mut root.rounded);
        root
    }

    /// The bound over all securities, and about `batch` of the unlisted ones most worth buying.
    /// While prices are `rough`, most are worth buying, so their fees are not looked up.
    fn price_all(
        &mut self,
        listed: &[bool],
        rough: bool,
        batch: usize,
        wanted: &mut Vec<(f64, usize)>,
    ) -> f64 {
        let task = self.task;
        let rates = self.prices.rates(task, task.appetite);
        rates.slopes(&mut self.slopes);
        let mut sum = self.prices.constant(task);
        for &security in &task.holdings {
            sum.add(rates.best_worth(security, self.slopes[security]));
        }
        wanted.clear();
        let (mut entry_bar, mut entries) = (1e-15, 0.0);
        for (security, (&slope, largest)) in
            self.slopes.iter().zip(&task.largest_entries).enumerate()
        {
            let mut worth = larger((slope - rates.turnover) * largest - rates.opens, 0.0);
            if !rough && worth > 0.0 {
                worth = rates.best_worth(security, slope);
                sum.add(worth);
            }
            entries += worth;
            if worth > entry_bar && !listed[security] {
                wanted.push((worth, security));
                if wanted.len() > 2 * batch {
                    entry_bar =
                        wanted.select_nth_unstable_by(batch, |a, b| b.0.total_cmp(&a.0)).1.0;
                    wanted.truncate(batch);
                }
            }
        }
        if rough {
            sum.add(entries * (1.0 + 1e-8));
        }
        sum.safe_total()
    }

    /// Every security that may trade in a portfolio better than `cutoff`, the chosen ones first.
    /// The cutoff never falls, so later calls only narrow the list.
    pub fn candidates(&mut self, cutoff: f64) -> &mut [Candidate] {
        if self.narrowed_at == Some(cutoff) {
            return &mut self.candidates;
        }
        let (task, allowance) = (self.task, self.bound - cutoff);
        let rates = self.prices.rates(task, task.appetite);
        if self.narrowed_at.replace(cutoff).is_none() {
            let bought = self
                .rounded
                .iter()
                .map(|gene| gene.security)
                .filter(|&security| task.largest_entries[security] > 0.0);
            let candidate = |security: usize, is_chosen| {
                let slope = self.slopes[security];
                Candidate {
                    range: Range {
                        security: security as u32,
                        mixed: slope.abs() < 1e-9,
                        span: task.span(security),
                    },
                    slope,
                    is_chosen,
                }
            };
            self.candidates.extend(
                task.holdings
                    .iter()
                    .copied()
                    .chain(bought)
                    .map(|security| candidate(security, true)),
            );
            for (security, (slope, smallest)) in
                self.slopes.iter().zip(&task.smallest_purchases).enumerate()
            {
                let near = (rates.turnover - slope) * smallest <= allowance
                    && task.largest_entries[security] > 0.0;
                if near
                    && self.rounded.binary_search_by_key(&security, |gene| gene.security).is_err()
                {
                    self.candidates.push(candidate(security, false));
                }
            }
        }
        self.candidates.retain_mut(|Candidate { range, slope, .. }| {
            let security = range.security as usize;
            let floor = rates.best_worth(security, *slope) - allowance;
            range.span = rates.worth_at_least(security, *slope, range.span, floor);
            range.span != Span::only(0)
        });
        &mut self.candidates
    }

    /// Offers the search the portfolio as it stands, then the relaxed optimum, rounded, repaired and filled.
    pub fn round(&self, search: &mut Search) {
        let mut tally = Tally::new(self.task);
        tally.load(&self.task.forced_trades());
        search.offer(&tally.genes, tally.score());
        if search.is_settled() || self.relaxation.items.is_empty() {
            return;
        }
        let mut items: Vec<_> = self.relaxation.items.iter().map(|item| item.security).collect();
        items.sort_unstable_by(|&a, &b| self.slopes[a].abs().total_cmp(&self.slopes[b].abs()));
        items.truncate(16);
        tally.load(&self.rounded);
        let score = Repairer::new(0).polish(&mut tally, None, &items);
        search.offer(&tally.genes, score);
    }
}
