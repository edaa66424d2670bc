//! Runs of choices on which everything is linear.

use crate::vector::{ceil, floor};

/// One choice for a security.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    /// Lots bought, or sold if negative. The lowest level of a holding sells all of it.
    pub level: i64,
    /// The change in weight.
    pub trade: f64,
    pub fee: f64,
    /// The change in the number of positions.
    pub opens: f64,
}

/// The levels from `first` to `last`, both included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    pub first: i64,
    pub last: i64,
}

impl Span {
    pub const EMPTY: Self = Self { first: i64::MAX / 2, last: i64::MIN / 2 };

    #[inline]
    pub fn only(level: i64) -> Self {
        Self { first: level, last: level }
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.first > self.last
    }

    #[inline]
    pub fn within(self, other: Self) -> Self {
        Self { first: self.first.max(other.first), last: self.last.min(other.last) }
    }

    /// The smallest span that covers both.
    #[inline]
    pub fn join(self, other: Self) -> Self {
        if other.is_empty() {
            return self;
        }
        Self { first: self.first.min(other.first), last: self.last.max(other.last) }
    }

    #[inline]
    pub fn clamp(self, level: i64) -> i64 {
        level.max(self.first).min(self.last)
    }

    /// The levels at which `step * level <= limit`.
    #[inline]
    pub fn at_most(self, step: f64, limit: f64) -> Self {
        match (step * self.first as f64 <= limit, step * self.last as f64 <= limit) {
            _ if self.is_empty() => self,
            (true, true) => self,
            (true, false) => Self { last: self.clamp(floor(limit / step)), ..self },
            (false, true) => Self { first: self.clamp(ceil(limit / step)), ..self },
            (false, false) => Self::EMPTY,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub span: Span,
    /// The line's value at level 0.
    pub base: Point,
    pub trade_step: f64,
    pub fee_step: f64,
}

impl Piece {
    #[inline]
    pub fn at(&self, level: i64) -> Point {
        Point {
            level,
            trade: self.base.trade + self.trade_step * level as f64,
            fee: self.base.fee + self.fee_step * level as f64,
            opens: self.base.opens,
        }
    }

    /// 1 for purchases, -1 for sales.
    #[inline]
    pub fn side(&self) -> f64 {
        if self.span.first < 0 { -1.0 } else { 1.0 }
    }

    /// The part of `span` that takes at most these amounts from the rows other than return.
    #[inline]
    pub fn fitting(&self, span: Span, cash: f64, opens: f64, turnover: f64, sector: f64) -> Span {
        if self.base.opens > opens {
            return Span::EMPTY;
        }
        span.at_most(self.trade_step + self.fee_step, cash - self.base.trade - self.base.fee)
            .at_most(self.trade_step, sector - self.base.trade)
            .at_most(self.side() * self.trade_step, turnover - self.base.trade.abs())
    }
}
