//! Input that the solvers cannot take. Friendly messages are the caller's job.

use std::fmt;

/// Products of a few numbers of these sizes stay far from overflow.
const LARGEST_AMOUNT: f64 = 1e30;
const LARGEST_RETURN: f64 = 1e9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fault {
    pub reason: &'static str,
    /// The security at fault, if it is one.
    pub security: Option<usize>,
}

impl Fault {
    pub fn new(reason: &'static str) -> Self {
        Self { reason, security: None }
    }

    pub(crate) fn of(self, security: usize) -> Self {
        Self { security: Some(security), ..self }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.reason)
    }
}

impl std::error::Error for Fault {}

#[inline]
pub fn require(holds: bool, otherwise: &'static str) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(Fault::new(otherwise)) }
}

pub fn is_amount(value: f64) -> bool {
    (0.0..=LARGEST_AMOUNT).contains(&value)
}

pub fn is_fraction(value: f64) -> bool {
    (0.0..=1.0).contains(&value)
}

pub fn is_return(value: f64) -> bool {
    value.abs() <= LARGEST_RETURN
}
