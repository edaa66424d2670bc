//! Branch and bound on the securities that the root's bound leaves undecided.

mod branching;
mod frontier;

use branching::Brancher;
use frontier::{Frontier, Node};

use crate::genetic::{self, Settings};
use crate::model::Span;
use crate::relaxation::{Candidate, Range, Root};
use crate::repair::Repairer;
use crate::search::Search;
use crate::tally::Tally;

/// Effort before the genetic algorithm is first asked for a better portfolio.
const FIRST_BREEDING: u64 = 1000;
/// A node costs one unit of effort, and one more for each this many securities that it carries.
const SECURITIES_PER_EFFORT: usize = 24;
/// Nodes between attempts to round the relaxed optimum.
const ROUNDING_INTERVAL: u64 = 12;
/// Near misses in the first scouting.
const FIRST_SCOUTED: usize = 8;

/// Searches until the best portfolio is proven, or proven not to exist, or time is up.
pub fn prove<'a>(search: &mut Search<'a>, root: &mut Root<'a>) {
    root.round(search);
    let mut tree = Tree::new(search, root, false);
    tree.scout();
    tree.explore();
}

/// If the search has no portfolio yet, finds one or proves that there is none.
pub fn find_any<'a>(search: &mut Search<'a>, root: &mut Root<'a>) {
    if search.best.is_none() {
        root.round(search);
        Tree::new(search, root, true).explore();
    }
}

struct Tree<'s, 'a> {
    search: &'s mut Search<'a>,
    root: &'s mut Root<'a>,
    frontier: Frontier,
    brancher: Brancher,
    tally: Tally<'a>,
    repairer: Repairer,
    newcomers: Vec<usize>,
    nodes: u64,
    effort: u64,
    any_will_do: bool,
}

impl<'s, 'a> Tree<'s, 'a> {
    fn new(search: &'s mut Search<'a>, root: &'s mut Root<'a>, any_will_do: bool) -> Self {
        let (tally, repairer) = (Tally::new(search.task), Repairer::new(0));
        Self {
            search,
            root,
            frontier: Frontier::default(),
            brancher: Brancher::default(),
            tally,
            repairer,
            newcomers: Vec::new(),
            nodes: 0,
            effort: 0,
            any_will_do,
        }
    }

    /// A node for the root's first `count` candidates.
    fn start(&self, count: usize) -> Option<Node> {
        let ranges =
            self.root.candidates[..count].iter().map(|candidate| candidate.range).collect();
        Some(Node {
            bound: self.search.bound,
            ranges,
            prices: self.root.prices.clone(),
            origin: None,
        })
    }

    /// Searches a few likely securities briefly, and then more of them. A good portfolio found
    /// there rules out most of the others before any node has to carry them.
    fn scout(&mut self) {
        let mut misses = FIRST_SCOUTED;
        while !self.search.is_settled() {
            let candidates = self.root.candidates(self.search.cutoff);
            let chosen = candidates.partition_point(|candidate| candidate.is_chosen);
            if candidates.len() - chosen <= 3 * misses {
                return;
            }
            let size = chosen + misses;
            // The budget is what a few nodes with all the candidates would cost.
            let budget = (8 * (candidates.len() - chosen) / misses).min(500);
            candidates[chosen..].select_nth_unstable_by(misses, Candidate::rank);
            let mut current = self.start(size);
            for _ in 0..budget {
                let Some(node) = current.take().or_else(|| self.frontier.pop(self.search.cutoff))
                else {
                    break;
                };
                if self.search.must_stop() {
                    return;
                }
                current = self.expand(node);
            }
            self.frontier = Frontier::default();
            misses *= 4;
        }
    }

    fn explore(&mut self) {
        if self.search.is_settled() {
            return;
        }
        let count = self.root.candidates(self.search.cutoff).len();
        let mut current = self.start(count);
        let mut next_breeding = self.effort + FIRST_BREEDING;
        while let Some(node) = current.take().or_else(|| self.frontier.pop(self.search.cutoff)) {
            self.search.bound = self
                .frontier
                .bound()
                .max(node.bound)
                .max(self.search.cutoff)
                .min(self.search.bound);
            if self.search.is_settled()
                || (self.any_will_do && self.search.best.is_some())
                || self.search.must_stop()
            {
                return;
            }
            current = self.expand(node);
            if self.effort >= next_breeding {
                self.breed();
                next_breeding *= 4;
            }
        }
        self.search.bound = self.search.bound.min(self.search.cutoff);
    }

    /// Spends about as long on breeding as the tree has taken so far.
    fn breed(&mut self) {
        let settings = Settings {
            population: 24,
            generations: self.effort / 64,
            crossover_rate: 0.5,
            mutation_rate: 0.9,
            seed: self.nodes,
        };
        genetic::evolve_tuned(self.search, self.root, &settings, false);
    }

    /// Bounds a node and splits it. Returns the child to search next, and files the other.
    fn expand(&mut self, mut node: Node) -> Option<Node> {
        self.nodes += 1;
        self.effort += 1 + (node.ranges.len() / SECURITIES_PER_EFFORT) as u64;
        self.search.step += u64::from(!self.any_will_do);
        let relaxation = &mut self.root.relaxation;
        relaxation.prices.0.copy_from_slice(&node.prices.0);
        let (bound, solved) = if relaxation.load(&node.ranges) {
            relaxation.solve(self.search)
        } else {
            (f64::NEG_INFINITY, true)
        };
        self.brancher.learn(&node, bound.max(self.search.cutoff));
        node.bound = node.bound.min(bound);
        if node.bound <= self.search.cutoff {
            self.frontier.recycle(node);
            return None;
        }
        let split = self.brancher.choose(relaxation, self.search.task);
        if split.is_none_or(|split| split.is_whole) || self.nodes % ROUNDING_INTERVAL == 1 {
            self.try_rounding();
        }
        let relaxation = &self.root.relaxation;
        let Some(split) = split.filter(|_| node.bound > self.search.cutoff) else {
            self.frontier.recycle(node);
            return None;
        };
        let split = if self.frontier.is_deep() { split.halved(relaxation) } else { split };
        relaxation.narrowed(bound - self.search.cutoff, &mut node.ranges);
        node.prices.0.copy_from_slice(&relaxation.prices.0);
        if !solved {
            node.prices.0.fill(0.0);
        }
        let last = node.ranges.len() - 1;
        node.ranges.swap(split.item, last);
        let parted = node.ranges.pop().expect("the split item has a range");
        node.ranges.retain(|range| range.span != Span::only(0));
        let mut sides = split
            .sides
            .into_iter()
            .map(|(side, origin)| (parted.span.within(side), origin))
            .filter(|side| !side.0.is_empty());
        let (first, second) = (sides.next()?, sides.next());
        if let Some((span, origin)) = second {
            let mut sibling = self.frontier.copy_of(&node);
            sibling.ranges.push(Range { span, ..parted });
            sibling.origin = Some(origin);
            self.frontier.push(sibling);
        }
        node.ranges.push(Range { span: first.0, ..parted });
        node.origin = Some(first.1);
        Some(node)
    }

    fn try_rounding(&mut self) {
        let relaxation = &self.root.relaxation;
        relaxation.rounded(&mut self.tally.genes);
        self.tally.recount();
        let score = self.tally.score();
        self.search.offer(&self.tally.genes, score);
        self.newcomers.clear();
        self.newcomers
            .extend(relaxation.mixtures().map(|mixture| relaxation.items[mixture.item].security));
        if !self.newcomers.is_empty() {
            let items = &relaxation.items;
            self.newcomers
                .extend((0..8).map(|_| items[self.repairer.random.usize(..items.len())].security));
            let score = self.repairer.polish(&mut self.tally, None, &self.newcomers);
            self.search.offer(&self.tally.genes, score);
        }
    }
}
