//! The three ways to a listing: `Security` objects, a table's columns, or bare prices.

use std::collections::HashMap;

use lotwise_core::Fee;
use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyDict, PyTuple};

use crate::arguments::{Argument, field, read_fee, read_optional_shares, require, shares_of};
use crate::listing::{Entry, Listing, Names, Shape};
use crate::symbols::Symbols;

/// Gives each distinct sector and fee a code, in the order in which they are met.
struct Codes<'py> {
    sectors: Bound<'py, PyDict>,
    fees: Vec<Fee>,
    by_value: HashMap<[u64; 6], u32>,
    /// Most securities share a few `Fee` objects, which need not be read again.
    recent: Vec<(Bound<'py, PyAny>, u32)>,
}

impl<'py> Codes<'py> {
    const RECENT: usize = 8;

    fn new(py: Python<'py>) -> Self {
        let sectors = PyDict::new(py);
        Self { sectors, fees: Vec::new(), by_value: HashMap::new(), recent: Vec::new() }
    }

    fn sector(&mut self, name: Bound<'py, PyAny>) -> PyResult<Option<u32>> {
        if name.is_none() {
            return Ok(None);
        }
        if let Some(code) = self.sectors.get_item(&name)? {
            return code.extract();
        }
        let code = self.sectors.len() as u32;
        self.sectors.set_item(name, code)?;
        Ok(Some(code))
    }

    fn fee(&mut self, object: Bound<'py, PyAny>) -> PyResult<Option<u32>> {
        if object.is_none() {
            return Ok(None);
        }
        if let Some((_, code)) = self.recent.iter().find(|(seen, _)| seen.is(&object)) {
            return Ok(Some(*code));
        }
        let fee = read_fee(&object)?;
        let cap = fee.max_rate.unwrap_or(f64::INFINITY);
        let value = [fee.rate, fee.per_share, fee.minimum, cap, fee.fixed, fee.tax];
        let code = *self.by_value.entry(value.map(f64::to_bits)).or_insert_with(|| {
            self.fees.push(fee);
            self.fees.len() as u32 - 1
        });
        if self.recent.len() < Self::RECENT {
            self.recent.push((object, code));
        }
        Ok(Some(code))
    }

    fn close(
        self,
        symbols: Symbols,
        entries: Vec<Entry>,
        curved: Vec<usize>,
        names: Names,
    ) -> PyResult<Listing> {
        let sectors = self.sectors.keys().extract()?;
        Ok(Listing { symbols, entries, fees: self.fees, sectors, curved, names })
    }
}

/// The Python classes whose fields are read here directly, which is faster than asking them.
#[derive(FromPyObject)]
struct Classes<'py> {
    security: Bound<'py, PyAny>,
    normal: Bound<'py, PyAny>,
    linear: Bound<'py, PyAny>,
    zigzag: Bound<'py, PyAny>,
}

impl Classes<'_> {
    /// A return's mean, and its shape if it has one.
    fn moments(&self, returns: Argument<'_, '_>) -> PyResult<(f64, Option<Shape>)> {
        let class = returns.get_type();
        if class.is(&self.normal) {
            let std = field!(returns, "std" as f64);
            return Ok((field!(returns, "mean" as f64), Some([std, 0.0, 0.0])));
        }
        let is_linear = class.is(&self.linear);
        if !is_linear && !class.is(&self.zigzag) {
            let shape = field!(returns, "_shape" as Option<Shape>);
            return Ok((field!(returns, "mean" as f64), shape));
        }
        let (low, high) = (field!(returns, "low" as f64), field!(returns, "high" as f64));
        let median = if is_linear { (low + high) / 2.0 } else { field!(returns, "median" as f64) };
        // mean = (l + 2m + h)/4 and variance = (h − l)²/12 + (l + h − 2m)²/48
        let ramp = (high - low) / 12f64.sqrt();
        let kink = ((low + high) - 2.0 * median) / 48f64.sqrt();
        Ok((((low + high) + 2.0 * median) / 4.0, Some([0.0, ramp, kink])))
    }
}

/// Reading a field takes longer than all else, so most are read only in the rows that set one.
pub fn securities(
    all: &Bound<'_, PyTuple>,
    classes: Argument<'_, '_>,
    with_rare_terms: Vec<usize>,
) -> PyResult<Listing> {
    let classes: Classes<'_> = classes.extract()?;
    let mut given = Vec::with_capacity(all.len());
    for security in all.iter_borrowed() {
        require(security.is_instance(&classes.security)?, "something is not a Security")?;
        given.push(field!(security, "symbol" as PyBackedStr));
    }
    let symbols = Symbols::sort(given)?;
    let (mut codes, mut curved) = (Codes::new(all.py()), Vec::new());
    let mut is_plain = vec![true; all.len()];
    for row in with_rare_terms {
        require(row < all.len(), "there is no such row")?;
        is_plain[row] = false;
    }
    let mut entries = Vec::with_capacity(all.len());
    for (index, row) in symbols.rows().enumerate() {
        let security = all.get_borrowed_item(row)?;
        let returns = field!(security, "returns");
        let moments = if returns.is_none() { None } else { Some(classes.moments(&returns)?) };
        if let Some((_, None)) = moments {
            curved.push(index);
        }
        let mut entry = Entry {
            mean: moments.map(|(mean, _)| mean),
            shape: moments.and_then(|(_, shape)| shape).unwrap_or_default(),
            sector: codes.sector(field!(security, "sector"))?,
            lot_size: read_optional_shares(&field!(security, "lot_size"))?,
            ..Entry::priced(field!(security, "price" as f64))
        };
        if !is_plain[row] {
            entry.min_order = read_optional_shares(&field!(security, "min_order"))?;
            entry.buy_fee = codes.fee(field!(security, "buy_fee"))?;
            entry.sell_fee = codes.fee(field!(security, "sell_fee"))?;
            entry.max_weight = field!(security, "max_weight" as Option<f64>);
            entry.tradable = field!(security, "tradable" as bool);
            entry.can_buy = field!(security, "can_buy" as bool);
            entry.can_sell = field!(security, "can_sell" as bool);
        }
        entries.push(entry);
    }
    codes.close(symbols, entries, curved, Names::Securities(all.clone().unbind()))
}

/// A column with few distinct values. A negative code is unset.
#[derive(FromPyObject)]
struct Coded<'py> {
    codes: PyReadonlyArray1<'py, i64>,
    values: Bound<'py, PyTuple>,
}

impl<'py> Coded<'py> {
    fn at(&self, row: usize) -> PyResult<Bound<'py, PyAny>> {
        let py = self.values.py();
        match self.codes.get(row).map(|&code| usize::try_from(code)) {
            Some(Ok(code)) => self.values.get_item(code),
            _ => Ok(py.None().into_bound(py)),
        }
    }
}

/// NaN is unset.
#[derive(FromPyObject)]
struct Columns<'py> {
    symbol: Bound<'py, PyAny>,
    name: Bound<'py, PyAny>,
    price: PyReadonlyArray1<'py, f64>,
    mean: PyReadonlyArray1<'py, f64>,
    shape: PyReadonlyArray2<'py, f64>,
    curved: Vec<usize>,
    sector: Coded<'py>,
    lot_size: PyReadonlyArray1<'py, f64>,
    min_order: PyReadonlyArray1<'py, f64>,
    buy_fee: Coded<'py>,
    sell_fee: Coded<'py>,
    max_weight: PyReadonlyArray1<'py, f64>,
    tradable: PyReadonlyArray1<'py, bool>,
    can_buy: PyReadonlyArray1<'py, bool>,
    can_sell: PyReadonlyArray1<'py, bool>,
}

pub fn columns(table: Argument<'_, '_>) -> PyResult<Listing> {
    let mut codes = Codes::new(table.py());
    let table: Columns<'_> = table.extract()?;
    let symbols = Symbols::sort(table.symbol.call_method0("tolist")?.extract()?)?;
    let floats = [&table.price, &table.mean, &table.lot_size, &table.min_order, &table.max_weight]
        .map(|column| column.as_array());
    let flags = [&table.tradable, &table.can_buy, &table.can_sell].map(|column| column.as_array());
    let coded = [&table.sector, &table.buy_fee, &table.sell_fee];
    let (shape, count) = (table.shape.as_array(), symbols.len());
    let even = floats.iter().all(|column| column.len() == count)
        && flags.iter().all(|column| column.len() == count)
        && coded.iter().all(|column| column.codes.as_array().len() == count)
        && shape.dim() == (count, 3);
    require(even, "the columns differ in length")?;
    let [price, mean, lot_size, min_order, max_weight] = floats;
    let [tradable, can_buy, can_sell] = flags;
    let set = |value: f64| (!value.is_nan()).then_some(value);
    let mut entries = Vec::with_capacity(count);
    for row in symbols.rows() {
        entries.push(Entry {
            price: price[row],
            mean: set(mean[row]),
            shape: [0, 1, 2].map(|part| shape[(row, part)]),
            sector: codes.sector(table.sector.at(row)?)?,
            lot_size: set(lot_size[row]).map(shares_of).transpose()?,
            min_order: set(min_order[row]).map(shares_of).transpose()?,
            buy_fee: codes.fee(table.buy_fee.at(row)?)?,
            sell_fee: codes.fee(table.sell_fee.at(row)?)?,
            max_weight: set(max_weight[row]),
            tradable: tradable[row],
            can_buy: can_buy[row],
            can_sell: can_sell[row],
        });
    }
    let is_curved = |index: &usize| table.curved.binary_search(&symbols.row(*index)).is_ok();
    let curved = (0..count).filter(is_curved).collect();
    codes.close(symbols, entries, curved, Names::Column(table.name.clone().unbind()))
}

pub fn prices(symbols: Vec<PyBackedStr>, prices: Vec<f64>) -> PyResult<Listing> {
    require(symbols.len() == prices.len(), "the columns differ in length")?;
    let symbols = Symbols::sort(symbols)?;
    let entries = symbols.rows().map(|row| Entry::priced(prices[row])).collect();
    let (fees, sectors, curved) = Default::default();
    Ok(Listing { symbols, entries, fees, sectors, curved, names: Names::Absent })
}
