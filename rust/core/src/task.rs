//! A model together with what to maximise.

use std::ops::Deref;

use crate::account::{Fault, require};
use crate::model::{Model, RETURN, UNLIMITED};

/// Return and risk are not decimals, so their limits are kept to within rounding.
const LEEWAY: f64 = 1e-13;

#[derive(Clone, Copy, Debug)]
pub enum Objective {
    TradeOff { risk_aversion: f64 },
    MaxReturn { max_std: f64 },
    MinRisk { min_return: f64 },
}

/// Maximise `appetite * E - aversion * V` within `room` and `max_std`.
pub struct Task<'a> {
    model: &'a Model,
    pub appetite: f64,
    pub aversion: f64,
    pub max_std: Option<f64>,
    pub room: Vec<f64>,
}

impl<'a> Task<'a> {
    pub fn new(model: &'a Model, objective: Objective) -> Result<Self, Fault> {
        let mut task =
            Self { model, appetite: 1.0, aversion: 0.0, max_std: None, room: model.room.clone() };
        match objective {
            Objective::TradeOff { risk_aversion } => {
                require((0.0..=1.0).contains(&risk_aversion), "risk_aversion is out of range")?;
                (task.appetite, task.aversion) = (1.0 - risk_aversion, risk_aversion);
            }
            Objective::MaxReturn { max_std } => {
                require((0.0..=1e9).contains(&max_std), "max_std is out of range")?;
                task.max_std = Some(max_std * (1.0 + LEEWAY));
            }
            Objective::MinRisk { min_return } => {
                require(min_return.abs() <= 1e9, "min_return is out of range")?;
                (task.appetite, task.aversion) = (0.0, 1.0);
                task.room[RETURN] =
                    model.base_return - min_return + LEEWAY * min_return.abs().max(1.0);
            }
        }
        Ok(task)
    }

    #[inline]
    pub fn limits(&self, row: usize) -> bool {
        self.room[row] < UNLIMITED / 2.0
    }

    /// No portfolio is this bad, so a bound below it proves that there is none.
    pub fn rock_bottom(&self) -> f64 {
        let worst_return = self.fee_cost + self.largest_margin + self.account.cash_return.abs();
        -1.0 - 2.0 * (self.appetite * worst_return + self.aversion * self.largest_std.powi(2))
    }
}

impl Deref for Task<'_> {
    type Target = Model;
    fn deref(&self) -> &Model {
        self.model
    }
}
