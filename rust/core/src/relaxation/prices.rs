//! Prices for the rows and for risk, and what a choice is worth at them.

use crate::model::{CASH, POSITIONS, Point, RETURN, ROUNDING, SHARED_ROWS, Span, TURNOVER};
use crate::task::Task;
use crate::vector::{add_scaled, dot, larger};

/// A price for each row, never negative, and then one for each risk factor.
#[derive(Clone, Debug, Default)]
pub struct Prices(pub Vec<f64>);

/// The prices in the form that values a choice.
pub struct Rates<'a> {
    task: &'a Task<'a>,
    rows: &'a [f64],
    risk: &'a [f64],
    gain: f64,
    cash: f64,
    fee: f64,
    pub turnover: f64,
    pub opens: f64,
}

/// A sum that is rounded up by more than its error.
pub struct SafeSum {
    total: f64,
    magnitude: f64,
    terms: f64,
    margin: f64,
}

impl SafeSum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        self.total += term;
        self.magnitude += term.abs();
        self.terms += f64::from(u8::from(term != 0.0));
    }

    pub fn safe_total(&self) -> f64 {
        let total = self.total + self.margin + f64::EPSILON * (self.terms + 8.0) * self.magnitude;
        if total.is_finite() { total } else { f64::INFINITY }
    }
}

impl Prices {
    pub fn zero(task: &Task) -> Self {
        Self(vec![0.0; task.room.len() + task.factors])
    }

    /// `appetite` is the objective's for prices, and zero for a change in prices.
    #[inline]
    pub fn rates<'a>(&'a self, task: &'a Task, appetite: f64) -> Rates<'a> {
        let (rows, risk) = self.0.split_at(task.room.len());
        let (gain, cash) = (appetite + rows[RETURN], rows[CASH]);
        let fee = gain * task.fee_cost + cash;
        Rates {
            task,
            rows,
            risk,
            gain,
            cash,
            fee,
            turnover: rows[TURNOVER],
            opens: rows[POSITIONS],
        }
    }

    /// The part of the bound that no security's choice affects.
    pub fn constant(&self, task: &Task) -> SafeSum {
        let rates = self.rates(task, task.appetite);
        let risk_price = dot(rates.risk, rates.risk).sqrt();
        // A portfolio trades at most twice the wealth, which caps the error in valuing its choices.
        let scale = rates.gain * task.largest_margin + risk_price * task.largest_std + rates.fee;
        let scale = scale + rates.rows.iter().sum::<f64>();
        let error = ROUNDING + f64::EPSILON * (task.holdings.len() + task.factors) as f64;
        let mut sum = SafeSum { total: 0.0, magnitude: 0.0, terms: 0.0, margin: error * scale };
        sum.add(task.appetite * task.base_return);
        sum.add(dot(rates.rows, &task.room));
        sum.magnitude +=
            rates.rows.iter().zip(&task.room).map(|(price, room)| price * room.abs()).sum::<f64>();
        sum.add(-dot(rates.risk, &task.base_exposure));
        sum.add(match task.max_std {
            Some(cap) => cap * risk_price,
            None if risk_price == 0.0 => 0.0,
            None => risk_price * risk_price / (4.0 * task.aversion),
        });
        sum
    }
}

impl Rates<'_> {
    /// The worth of a unit of weight in a security, before fees, turnover and positions.
    #[inline]
    pub fn slope(&self, security: usize) -> f64 {
        let task = self.task;
        self.gain * task.margins[security]
            - self.cash
            - self.rows[task.sector_row(security)]
            - dot(self.risk, task.loadings(security))
    }

    /// Every security's slope.
    pub fn slopes(&self, slopes: &mut Vec<f64>) {
        let task = self.task;
        slopes.clear();
        slopes.extend(task.margins.iter().map(|margin| self.gain * margin - self.cash));
        if let [price] = self.risk {
            add_scaled(slopes, -price, &task.loadings);
        } else {
            let loadings = task.loadings.chunks_exact(task.factors);
            slopes
                .iter_mut()
                .zip(loadings)
                .for_each(|(slope, loadings)| *slope -= dot(self.risk, loadings));
        }
        if self.rows[SHARED_ROWS..].iter().any(|&price| price > 0.0) {
            slopes
                .iter_mut()
                .zip(&task.sector_rows)
                .for_each(|(slope, &row)| *slope -= self.rows[row as usize]);
        }
    }

    #[inline]
    pub fn worth(&self, slope: f64, point: &Point) -> f64 {
        slope * point.trade
            - self.fee * point.fee
            - self.turnover * point.trade.abs()
            - self.opens * point.opens
    }

    /// The worth of a security's best choice.
    #[inline]
    pub fn best_worth(&self, security: usize, slope: f64) -> f64 {
        self.task.pieces(security).iter().fold(f64::MIN, |best, piece| {
            let worth = |level| self.worth(slope, &piece.at(level));
            larger(best, larger(worth(piece.span.first), worth(piece.span.last)))
        })
    }

    /// The part of `span` that covers every choice worth at least `floor`.
    #[inline]
    pub fn worth_at_least(&self, security: usize, slope: f64, span: Span, floor: f64) -> Span {
        self.task.pieces(security).iter().fold(Span::EMPTY, |kept, piece| {
            let step = (slope - self.turnover * piece.side()) * piece.trade_step
                - self.fee * piece.fee_step;
            kept.join(
                piece.span.within(span).at_most(-step, self.worth(slope, &piece.base) - floor),
            )
        })
    }
}
