//! Securities as their owner stated them, before any market's terms apply.

use lotwise_core::{Fee, Shares};
use numpy::{PyArray1, PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyList, PyTuple};

use crate::arguments::{Argument, checked, field, read};
use crate::reading;
use crate::symbols::Symbols;

/// The correlation of the logit with a ramp. The kink is uncorrelated with both.
const LOGIT_RAMP_CORRELATION: f64 = 3.0 / std::f64::consts::PI;

/// Loadings on three shapes of unit variance: the logit, a ramp, and a kink at the median.
pub type Shape = [f64; 3];

#[derive(Clone, Copy)]
pub struct Entry {
    pub price: f64,
    /// None without an estimate.
    pub mean: Option<f64>,
    pub shape: Shape,
    pub sector: Option<u32>,
    pub lot_size: Option<Shares>,
    pub min_order: Option<Shares>,
    /// Indices into `Listing::fees`.
    pub buy_fee: Option<u32>,
    pub sell_fee: Option<u32>,
    pub max_weight: Option<f64>,
    pub tradable: bool,
    pub can_buy: bool,
    pub can_sell: bool,
}

impl Entry {
    /// With no estimate, and no terms of its own.
    pub fn priced(price: f64) -> Self {
        Self {
            price,
            mean: None,
            shape: Shape::default(),
            sector: None,
            lot_size: None,
            min_order: None,
            buy_fee: None,
            sell_fee: None,
            max_weight: None,
            tradable: true,
            can_buy: true,
            can_sell: true,
        }
    }
}

/// Where a security's name is, by row. Only those that are traded are ever looked up.
pub enum Names {
    Securities(Py<PyTuple>),
    Column(Py<PyAny>),
    Absent,
}

#[pyclass(frozen, module = "lotwise._core")]
pub struct Listing {
    pub symbols: Symbols,
    /// By index.
    pub entries: Vec<Entry>,
    pub fees: Vec<Fee>,
    /// The names that an entry's sector is an index into.
    pub sectors: Vec<String>,
    /// The indices of the returns that have no shape.
    #[pyo3(get)]
    pub curved: Vec<usize>,
    pub names: Names,
}

/// Loadings on the logit, on what the ramp adds to it, and on the kink.
fn orthonormal([logit, ramp, kink]: Shape) -> Shape {
    let rest = (1.0 - LOGIT_RAMP_CORRELATION * LOGIT_RAMP_CORRELATION).sqrt();
    [logit + LOGIT_RAMP_CORRELATION * ramp, rest * ramp, kink]
}

impl Listing {
    pub fn name<'py>(&self, py: Python<'py>, index: usize) -> PyResult<Bound<'py, PyAny>> {
        let row = self.symbols.row(index);
        match &self.names {
            Names::Securities(all) => Ok(field!(all.bind(py).get_item(row)?, "name")),
            Names::Column(names) => names.bind(py).get_item(row),
            Names::Absent => Ok(py.None().into_bound(py)),
        }
    }

    /// F, for which the variance is |F'w|², and its width: no more than the mix of shapes needs.
    pub fn narrow_loadings(&self) -> (Vec<f64>, usize) {
        let used = [0, 1, 2].map(|part| self.entries.iter().any(|entry| entry.shape[part] != 0.0));
        let mut parts: Vec<usize> = (0..3).filter(|&part| used[part]).collect();
        if parts.is_empty() {
            parts.push(0);
        }
        let mut loadings = Vec::with_capacity(parts.len() * self.entries.len());
        for entry in &self.entries {
            let shape = if used[0] && used[1] { orthonormal(entry.shape) } else { entry.shape };
            loadings.extend(parts.iter().map(|&part| shape[part]));
        }
        (loadings, parts.len())
    }

    fn symbols_where(&self, holds: impl Fn(&Entry) -> bool) -> Vec<&PyBackedStr> {
        let found = self.entries.iter().enumerate().filter(|(_, entry)| holds(entry));
        found.map(|(index, _)| self.symbols.at(index)).collect()
    }
}

#[pymethods]
impl Listing {
    #[staticmethod]
    fn of_securities(
        securities: Argument<'_, '_>,
        classes: Argument<'_, '_>,
        with_rare_terms: Argument<'_, '_>,
    ) -> PyResult<Self> {
        checked(securities.py(), || {
            reading::securities(securities.cast()?, classes, read(with_rare_terms)?)
        })
    }

    #[staticmethod]
    fn of_columns(columns: Argument<'_, '_>) -> PyResult<Self> {
        checked(columns.py(), || reading::columns(columns))
    }

    #[staticmethod]
    fn of_prices(symbols: Argument<'_, '_>, prices: Argument<'_, '_>) -> PyResult<Self> {
        reading::prices(read(symbols)?, read(prices)?)
    }

    /// Whether the list holds the very objects that this listing was read from.
    fn is_of(&self, list: Argument<'_, '_>) -> bool {
        let (Names::Securities(own), Ok(list)) = (&self.names, list.cast::<PyList>()) else {
            return false;
        };
        let own = own.bind(list.py());
        own.len() == list.len() && own.iter_borrowed().zip(list).all(|(a, b)| a.is(&b))
    }

    fn row(&self, symbol: Argument<'_, '_>) -> PyResult<usize> {
        Ok(self.symbols.row(self.symbols.index(read(symbol)?)?))
    }

    #[getter(symbols)]
    fn sorted_symbols(&self) -> Vec<&PyBackedStr> {
        self.symbols_where(|_| true)
    }

    #[getter(sectors)]
    fn sector_names(&self) -> &[String] {
        &self.sectors
    }

    #[getter]
    fn without_sector(&self) -> Vec<&PyBackedStr> {
        self.symbols_where(|entry| entry.sector.is_none())
    }

    #[getter]
    fn without_estimate(&self) -> Vec<&PyBackedStr> {
        self.symbols_where(|entry| entry.mean.is_none())
    }

    #[getter]
    fn untradable(&self) -> Vec<&PyBackedStr> {
        self.symbols_where(|entry| !entry.tradable)
    }

    #[getter]
    fn orthonormal_loadings<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let flat = self.entries.iter().flat_map(|entry| orthonormal(entry.shape));
        PyArray1::from_iter(py, flat).reshape([self.entries.len(), 3])
    }
}
