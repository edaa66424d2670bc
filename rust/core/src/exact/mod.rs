//! Lagrangian branch and bound on the securities that the root's bound leaves undecided.

mod branching;
mod node;
mod queue;
mod tree;

pub use tree::{find_any, prove};
