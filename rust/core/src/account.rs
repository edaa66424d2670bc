//! The terms of an account, in money and shares, as the user stated them.

use std::fmt;

use crate::decimal::Decimal;

/// Share counts up to this are exact as floats.
pub const MAX_SHARES: i64 = 1 << 53;
const LARGEST_AMOUNT: f64 = 1e30;
const LARGEST_RETURN: f64 = 1e9;

#[derive(Clone, Copy, Debug, Default)]
pub struct Fee {
    pub rate: f64,
    pub per_share: f64,
    pub minimum: f64,
    pub max_rate: Option<f64>,
    pub fixed: f64,
    pub tax: f64,
}

impl Fee {
    /// What an order of `shares` worth `value` pays.
    pub(crate) fn charge(&self, shares: i64, value: &Decimal) -> Decimal {
        let of = Decimal::of;
        let metered = of(self.rate) * value + &(of(self.per_share) * &Decimal::whole(shares));
        let mut commission = metered.max(of(self.minimum));
        if let Some(max_rate) = self.max_rate {
            commission = commission.min(of(max_rate) * value);
        }
        commission + &of(self.fixed) + &(of(self.tax) * value)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Security {
    pub price: f64,
    pub mean: f64,
    pub lot_size: i64,
    pub min_order: i64,
    pub held: i64,
    pub max_weight: Option<f64>,
    pub tradable: bool,
    /// An index into `Limits::sector_caps`.
    pub sector: Option<u32>,
    /// Indices into `Account::fees`.
    pub buy_fee: u32,
    pub sell_fee: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Limits {
    pub min_weight: f64,
    pub min_trade: f64,
    pub min_cash: f64,
    pub max_positions: Option<usize>,
    pub max_turnover: Option<f64>,
    pub sector_caps: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Account {
    pub securities: Vec<Security>,
    /// The matrix F, a row of `factors` numbers for each security: variance is |F'w|².
    pub loadings: Vec<f64>,
    pub factors: usize,
    pub fees: Vec<Fee>,
    pub cash: f64,
    pub cash_return: f64,
    pub sell_at_horizon: bool,
    pub limits: Limits,
}

/// Input that the solvers cannot take.
#[derive(Debug, PartialEq)]
pub struct Fault(pub &'static str);

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.0)
    }
}

impl std::error::Error for Fault {}

pub(crate) fn require(holds: bool, otherwise: &'static str) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(Fault(otherwise)) }
}

impl Account {
    pub(crate) fn wealth(&self) -> Decimal {
        let held = self.securities.iter().filter(|security| security.held > 0);
        held.fold(Decimal::of(self.cash), |wealth, security| {
            wealth + &(Decimal::of(security.price) * &Decimal::whole(security.held))
        })
    }

    /// The share of a position's value that is left after selling it at the horizon.
    pub(crate) fn kept(&self, security: &Security) -> f64 {
        let fee = &self.fees[security.sell_fee as usize];
        if self.sell_at_horizon { 1.0 - (fee.rate + fee.tax) } else { 1.0 }
    }

    /// Guards the solvers' arithmetic. Friendly messages are the caller's job.
    pub(crate) fn validate(&self) -> Result<(), Fault> {
        let amount = |value: f64| (0.0..=LARGEST_AMOUNT).contains(&value);
        let fraction = |value: f64| (0.0..=1.0).contains(&value);
        let shares = |value: i64| (0..=MAX_SHARES).contains(&value);
        let sane = |value: f64| value.abs() <= LARGEST_RETURN;
        let (count, limits) = (self.securities.len(), &self.limits);
        require(count < 1 << 26, "too many securities")?;
        require(self.factors > 0, "no risk factors")?;
        require(count.checked_mul(self.factors) == Some(self.loadings.len()), "ragged loadings")?;
        require(self.loadings.iter().all(|&f| sane(f)), "a risk loading is out of range")?;
        require(amount(self.cash), "cash is out of range")?;
        require(sane(self.cash_return) && self.cash_return > -1.0, "cash_return is out of range")?;
        let amounts = [limits.min_trade, limits.min_cash, limits.max_turnover.unwrap_or(0.0)];
        let weights = limits.sector_caps.iter().chain([&limits.min_weight]);
        let valid = amounts.into_iter().all(amount) && weights.copied().all(fraction);
        require(valid, "a limit is out of range")?;
        for fee in &self.fees {
            let rates = [fee.rate, fee.tax, fee.rate + fee.tax, fee.max_rate.unwrap_or(0.0)];
            let amounts = [fee.per_share, fee.minimum, fee.fixed];
            let valid = rates.into_iter().all(fraction) && amounts.into_iter().all(amount);
            require(valid, "a fee is out of range")?;
        }
        for security in &self.securities {
            require(amount(security.price) && security.price >= 1e-30, "a price is out of range")?;
            require(sane(security.mean), "a mean is out of range")?;
            let counts = [security.lot_size, security.min_order, security.held];
            let valid = security.lot_size > 0 && counts.into_iter().all(shares);
            require(valid, "a share count is out of range")?;
            require(security.max_weight.is_none_or(fraction), "max_weight is out of range")?;
            let fee = security.buy_fee.max(security.sell_fee) as usize;
            require(fee < self.fees.len(), "unknown fee")?;
            let known = |sector: u32| (sector as usize) < limits.sector_caps.len();
            require(security.sector.is_none_or(known), "unknown sector")?;
        }
        let wealth = self.wealth().to_f64();
        require(wealth >= 1e-30, "the account is empty")?;
        let countable = |security: &Security| wealth / security.price <= MAX_SHARES as f64;
        require(self.securities.iter().all(countable), "a share count would overflow")
    }
}
