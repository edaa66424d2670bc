//! Small accounts for the unit tests.

use crate::account::{Account, Fee, Limits, Security};
use crate::model::{Gene, Model};
use crate::task::{Objective, Task};

/// 10,000 in cash, no fees, and securities whose lots cost 100, 200, 300 and so on.
pub fn account(count: usize) -> Account {
    let security = |index: usize| Security {
        price: (index + 1) as f64,
        mean: 0.02 + 0.01 * index as f64,
        lot_size: 100,
        min_order: 0,
        held: 0,
        max_weight: None,
        tradable: true,
        sector: None,
        buy_fee: 0,
        sell_fee: 0,
    };
    Account {
        securities: (0..count).map(security).collect(),
        loadings: (0..count).map(|index| 0.05 + 0.06 * index as f64).collect(),
        factors: 1,
        fees: vec![Fee::default()],
        cash: 10_000.0,
        cash_return: 0.0,
        sell_at_horizon: true,
        limits: Limits::default(),
    }
}

pub fn model(count: usize) -> Model {
    Model::new(account(count)).unwrap()
}

pub fn task(model: &Model) -> Task<'_> {
    Task::new(model, Objective::TradeOff { risk_aversion: 0.3 }).unwrap()
}

pub fn genes(model: &Model, lots: &[i64]) -> Vec<Gene> {
    let gene = |(security, &level)| Gene { security, point: model.point_below(security, level) };
    lots.iter().enumerate().filter(|(_, level)| **level != 0).map(gene).collect()
}

pub fn lots(model: &Model, genes: &[Gene]) -> Vec<i64> {
    let mut lots = vec![0; model.count()];
    genes.iter().for_each(|gene| lots[gene.security] = gene.point.level);
    lots
}

pub fn cost(lots: &[i64]) -> i64 {
    lots.iter().zip(1..).map(|(lots, price)| lots * price * 100).sum()
}
