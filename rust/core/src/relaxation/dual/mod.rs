//! A dual active-set method, for risk that is a few factors and a term for each security.
//!
//! With multipliers λ for the rows and y for the factors, it minimises
//!
//! g(λ, y) = constant + λ·rhs − y·e + h(y) + Σᵢ max Lᵢ(choice),
//!
//! where h(y) = ‖y‖²/4ρ if risk has the weight ρ, and cap·‖y‖ if it has a cap. The sum is piecewise
//! linear, with a kink wherever two vertices of a hull tie. The active set lists those ties.

mod active_set;
mod direction;
mod hull;
mod line_search;
mod state;

pub use state::Dual;
