//! Decides when to finish a node outright rather than branch on its lots.

use super::branching::Split;
use super::enumeration::Enumerator;
use super::knapsack::Knapsack;
use super::node::Node;
use crate::evaluate::Evaluator;
use crate::relaxation::{Bound, Relaxation};
use crate::search::Search;

/// Branchings after a failed attempt before the next.
const RESPITE: u32 = 2;

#[derive(Default)]
pub struct Finisher {
    enumerator: Enumerator,
    knapsack: Knapsack,
    /// The work of the attempts that finished their node or found a better portfolio, and of the rest.
    useful_work: u64,
    wasted_work: u64,
}

impl Finisher {
    /// True if the node, which `relaxation` has just solved, holds nothing above the cutoff any more.
    pub fn finish(
        &mut self,
        node: &mut Node,
        (bound, split): (Bound, &Split),
        relaxation: &Relaxation,
        evaluator: &mut Evaluator,
        search: &mut Search,
    ) -> bool {
        let other_work = relaxation.work + self.useful_work;
        let is_due = node.respite == 0 && bound.converged && self.wasted_work <= other_work;
        node.respite = node.respite.saturating_sub(1);
        let cutoff = search.cutoff;
        let (is_done, work) = if is_due && Knapsack::suits(relaxation) {
            self.knapsack.exhaust(relaxation, bound.value, evaluator, search)
        } else if is_due && relaxation.is_primal() && split.is_only_lots {
            self.enumerator.exhaust(relaxation, bound.value, other_work / 4, evaluator, search)
        } else {
            return false;
        };
        *(if is_done || search.cutoff > cutoff {
            &mut self.useful_work
        } else {
            &mut self.wasted_work
        }) += work;
        node.respite = RESPITE;
        is_done
    }
}
