//! Between Python's arrays and tuples and the core's types. `_core.pyi` names the fields.

use lotwise_core as core;
use lotwise_core::{Fault, Method, Objective, Rule, Status};
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

pyo3::import_exception!(lotwise._base.errors, InputError);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Columns<'py> {
    price: PyReadonlyArray1<'py, f64>,
    mean: PyReadonlyArray1<'py, f64>,
    loadings: PyReadonlyArray2<'py, f64>,
    lot_size: PyReadonlyArray1<'py, i64>,
    min_order: PyReadonlyArray1<'py, i64>,
    held: PyReadonlyArray1<'py, i64>,
    max_weight: PyReadonlyArray1<'py, f64>,
    tradable: PyReadonlyArray1<'py, bool>,
    sector: PyReadonlyArray1<'py, i64>,
    buy_fee: PyReadonlyArray1<'py, i64>,
    sell_fee: PyReadonlyArray1<'py, i64>,
}

type Fee = (f64, f64, f64, Option<f64>, f64, f64);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Terms {
    fees: Vec<Fee>,
    cash: f64,
    cash_return: f64,
    sell_at_horizon: bool,
    min_weight: f64,
    min_trade: f64,
    min_cash: f64,
    max_positions: Option<usize>,
    max_turnover: Option<f64>,
    sector_caps: Vec<f64>,
}

pub type Goal = (u8, f64);
pub type Solver = (u8, f64, f64, Option<(usize, u64, f64, f64, u64)>);
pub type Outcome = (u8, Option<(Vec<core::Position>, f64)>, f64, u64, f64, Vec<core::Milestone>);
type Breach = (&'static str, Option<usize>, f64, f64);
pub type Statement = (Vec<(usize, i64, f64, f64)>, f64, f64, f64, f64, Vec<Breach>);

pub fn input_error(fault: Fault) -> PyErr {
    InputError::new_err(fault.0)
}

pub type Argument<'a, 'py> = &'a Bound<'py, PyAny>;

/// Like `extract`, but a value of the wrong type or size is an `InputError` too.
pub fn read<'a, 'py, T: FromPyObject<'a, 'py>>(argument: Argument<'a, 'py>) -> PyResult<T> {
    argument
        .extract::<T>()
        .map_err(|error| InputError::new_err(Into::<PyErr>::into(error).to_string()))
}

/// Copies the arrays, whatever their strides, so that Python may change them during a solve.
pub fn account(columns: &Columns<'_>, terms: Terms) -> Result<core::Account, Fault> {
    let Columns {
        price,
        mean,
        loadings,
        lot_size,
        min_order,
        held,
        max_weight,
        tradable,
        sector,
        buy_fee,
        sell_fee,
    } = columns;
    let [price, mean, max_weight] = [price, mean, max_weight].map(|column| column.as_array());
    let counts =
        [lot_size, min_order, held, sector, buy_fee, sell_fee].map(|column| column.as_array());
    let (tradable, loadings) = (tradable.as_array(), loadings.as_array());
    let lengths = [mean.len(), max_weight.len(), tradable.len(), loadings.nrows()];
    if counts.iter().map(|column| column.len()).chain(lengths).any(|length| length != price.len()) {
        return Err(Fault("the columns differ in length"));
    }
    let [lot_size, min_order, held, sector, buy_fee, sell_fee] = counts;
    let index = |value: i64| u32::try_from(value).unwrap_or(u32::MAX);
    let security = |row: usize| core::Security {
        price: price[row],
        mean: mean[row],
        lot_size: lot_size[row],
        min_order: min_order[row],
        held: held[row],
        max_weight: Some(max_weight[row]).filter(|cap| !cap.is_nan()),
        tradable: tradable[row],
        sector: (sector[row] >= 0).then(|| index(sector[row])),
        buy_fee: index(buy_fee[row]),
        sell_fee: index(sell_fee[row]),
    };
    let fee = |&(rate, per_share, minimum, max_rate, fixed, tax): &Fee| core::Fee {
        rate,
        per_share,
        minimum,
        max_rate,
        fixed,
        tax,
    };
    let Terms {
        fees,
        cash,
        cash_return,
        sell_at_horizon,
        min_weight,
        min_trade,
        min_cash,
        max_positions,
        max_turnover,
        sector_caps,
    } = terms;
    Ok(core::Account {
        securities: (0..price.len()).map(security).collect(),
        loadings: loadings.iter().copied().collect(),
        factors: loadings.ncols(),
        fees: fees.iter().map(fee).collect(),
        cash,
        cash_return,
        sell_at_horizon,
        limits: core::Limits {
            min_weight,
            min_trade,
            min_cash,
            max_positions,
            max_turnover,
            sector_caps,
        },
    })
}

pub fn objective((kind, level): Goal) -> PyResult<Objective> {
    match kind {
        0 => Ok(Objective::TradeOff { risk_aversion: level }),
        1 => Ok(Objective::MaxReturn { max_std: level }),
        2 => Ok(Objective::MinRisk { min_return: level }),
        _ => Err(input_error(Fault("unknown objective"))),
    }
}

pub fn solver((kind, gap, time_limit, settings): Solver) -> PyResult<core::Solver> {
    let settings =
        settings.map(|(population, generations, crossover_rate, mutation_rate, seed)| {
            core::Settings { population, generations, crossover_rate, mutation_rate, seed }
        });
    let method = match (kind, settings) {
        (0, None) => Method::Exact,
        (1, Some(settings)) => Method::Genetic(settings),
        (2, Some(settings)) => Method::Paper(settings),
        _ => return Err(input_error(Fault("unknown solver"))),
    };
    Ok(core::Solver { method, gap, time_limit })
}

pub fn outcome(outcome: core::Outcome) -> Outcome {
    let status = match outcome.status {
        Status::Optimal => 0,
        Status::TimeLimit | Status::Cancelled => 1,
        Status::GenerationLimit => 2,
        Status::Stalled => 3,
        Status::Infeasible => 4,
    };
    (status, outcome.best, outcome.bound, outcome.steps, outcome.seconds, outcome.history)
}

pub fn statement(statement: core::Statement) -> Statement {
    let core::Statement { orders, cash, fees, expected_return, variance, breaches } = statement;
    let orders = orders.iter().map(|order| (order.security, order.shares, order.value, order.fee));
    let breaches = breaches
        .iter()
        .map(|breach| (name(breach.rule), breach.subject, breach.value, breach.limit));
    (orders.collect(), cash, fees, expected_return, variance, breaches.collect())
}

fn name(rule: Rule) -> &'static str {
    match rule {
        Rule::Tradable => "tradable",
        Rule::LotSize => "lot_size",
        Rule::MinOrder => "min_order",
        Rule::MinTrade => "min_trade",
        Rule::MaxWeight => "max_weight",
        Rule::MinWeight => "min_weight",
        Rule::MinCash => "min_cash",
        Rule::MaxPositions => "max_positions",
        Rule::MaxSectorWeight => "max_sector_weight",
        Rule::MaxTurnover => "max_turnover",
    }
}
