//! Whole-lot portfolio solvers. `docs/architecture.md` explains how the parts fit.

mod account;
mod decimal;
mod exact;
#[cfg(test)]
mod fixtures;
mod genetic;
mod ledger;
mod model;
mod relaxation;
mod repair;
mod search;
mod solver;
mod tally;
mod task;
mod vector;

pub use account::{Account, Fault, Fee, Limits, MAX_SHARES, Security};
pub use genetic::Settings;
pub use ledger::{Breach, Order, Position, Rule, Statement};
pub use model::Model;
pub use search::{Milestone, Outcome, Progress, Status};
pub use solver::{Method, Solver, solve};
pub use task::Objective;
