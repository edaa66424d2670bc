//! The books of one portfolio, in exact decimals: the last word on money and on the rules.

use crate::account::{Fault, MAX_SHARES, require};
use crate::decimal::Decimal;
use crate::model::Model;
use crate::vector::{add_scaled, dot};

/// A security's index and its final share count.
pub type Position = (usize, i64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Tradable,
    LotSize,
    MinOrder,
    MinTrade,
    MaxWeight,
    MinWeight,
    MinCash,
    MaxPositions,
    MaxSectorWeight,
    MaxTurnover,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Breach {
    pub rule: Rule,
    /// The security or sector at fault, if the rule is about one.
    pub subject: Option<usize>,
    pub value: f64,
    pub limit: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Order {
    pub security: usize,
    /// Negative for a sale.
    pub shares: i64,
    pub value: f64,
    pub fee: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Statement {
    pub orders: Vec<Order>,
    pub cash: f64,
    pub fees: f64,
    pub expected_return: f64,
    pub variance: f64,
    pub breaches: Vec<Breach>,
}

struct Ledger<'a> {
    model: &'a Model,
    cash: Decimal,
    fees: Decimal,
    traded: Decimal,
    sectors: Vec<Decimal>,
    /// The change in expected return that the trades make, before fees.
    gain: f64,
    statement: Statement,
}

impl Model {
    /// The figures of any final positions, in rising order of index, and the rules they break.
    pub fn statement(&self, positions: &[Position]) -> Result<Statement, Fault> {
        let count = self.account.securities.len();
        let valid =
            |&(index, shares): &Position| index < count && (1..=MAX_SHARES).contains(&shares);
        require(positions.iter().all(valid), "a position is out of range")?;
        require(positions.is_sorted_by(|a, b| a.0 < b.0), "positions are out of order")?;
        Ok(self.audit(positions))
    }

    pub(crate) fn audit(&self, positions: &[Position]) -> Statement {
        let mut ledger = Ledger {
            model: self,
            cash: Decimal::of(self.account.cash),
            fees: Decimal::default(),
            traded: Decimal::default(),
            sectors: vec![Decimal::default(); self.account.limits.sector_caps.len()],
            gain: 0.0,
            statement: Statement::default(),
        };
        for &index in &self.holdings {
            if positions.binary_search_by_key(&index, |position| position.0).is_err() {
                ledger.trade(index, 0);
            }
        }
        for &(index, shares) in positions {
            ledger.trade(index, shares);
            ledger.hold(index, shares);
        }
        ledger.close(positions)
    }
}

impl Ledger<'_> {
    fn flag(&mut self, rule: Rule, subject: Option<usize>, value: f64, limit: f64) {
        self.statement.breaches.push(Breach { rule, subject, value, limit });
    }

    fn cap(&mut self, rule: Rule, subject: Option<usize>, value: &Decimal, cap: f64) {
        if *value > Decimal::of(cap) * &self.model.exact_wealth {
            self.flag(rule, subject, value.to_f64() / self.model.wealth, cap);
        }
    }

    fn trade(&mut self, index: usize, shares: i64) {
        let account = &self.model.account;
        let security = &account.securities[index];
        let change = shares - security.held;
        if change == 0 {
            return;
        }
        let (size, subject) = (change.abs(), Some(index));
        let value = Decimal::of(security.price) * &Decimal::whole(size);
        if !security.tradable {
            self.flag(Rule::Tradable, subject, size as f64, 0.0);
        }
        if shares > 0 {
            if size % security.lot_size != 0 {
                self.flag(Rule::LotSize, subject, size as f64, security.lot_size as f64);
            }
            if size < security.min_order {
                self.flag(Rule::MinOrder, subject, size as f64, security.min_order as f64);
            }
            if value < Decimal::of(account.limits.min_trade) {
                self.flag(Rule::MinTrade, subject, value.to_f64(), account.limits.min_trade);
            }
        }
        let schedule = if change > 0 { security.buy_fee } else { security.sell_fee };
        let fee = account.fees[schedule as usize].charge(size, &value);
        let cash = std::mem::take(&mut self.cash) - &fee;
        self.cash = if change > 0 { cash - &value } else { cash + &value };
        let order =
            Order { security: index, shares: change, value: value.to_f64(), fee: fee.to_f64() };
        self.statement.orders.push(order);
        self.gain +=
            self.model.margins[index] * (change as f64 * security.price / self.model.wealth);
        self.fees = fee + &self.fees;
        self.traded = value + &self.traded;
    }

    fn hold(&mut self, index: usize, shares: i64) {
        let model = self.model;
        let security = &model.account.securities[index];
        let value = Decimal::of(security.price) * &Decimal::whole(shares);
        if security.tradable {
            if let Some(cap) = security.max_weight {
                self.cap(Rule::MaxWeight, Some(index), &value, cap);
            }
            let floor = model.account.limits.min_weight;
            if floor > 0.0 && value < Decimal::of(floor) * &model.exact_wealth {
                self.flag(Rule::MinWeight, Some(index), value.to_f64() / model.wealth, floor);
            }
        }
        if let Some(sector) = security.sector {
            self.sectors[sector as usize] = value + &self.sectors[sector as usize];
        }
    }

    fn close(mut self, positions: &[Position]) -> Statement {
        let model = self.model;
        let limits = &model.account.limits;
        let (cash, fees) = (self.cash.to_f64(), self.fees.to_f64());
        if self.cash < Decimal::of(limits.min_cash) {
            self.flag(Rule::MinCash, None, cash, limits.min_cash);
        }
        if let Some(most) = limits.max_positions.filter(|&most| positions.len() > most) {
            self.flag(Rule::MaxPositions, None, positions.len() as f64, most as f64);
        }
        for (sector, value) in std::mem::take(&mut self.sectors).iter().enumerate() {
            self.cap(Rule::MaxSectorWeight, Some(sector), value, limits.sector_caps[sector]);
        }
        if let Some(cap) = limits.max_turnover {
            self.cap(Rule::MaxTurnover, None, &self.traded.clone(), cap);
        }
        let mut exposure = vec![0.0; model.factors];
        for &(index, shares) in positions {
            let weight = shares as f64 * model.account.securities[index].price / model.wealth;
            add_scaled(&mut exposure, weight, model.loadings(index));
        }
        Statement {
            cash,
            fees,
            expected_return: model.base_return + self.gain - model.fee_cost * fees / model.wealth,
            variance: dot(&exposure, &exposure),
            ..self.statement
        }
    }
}
