//! An objective, with its targets matched to a listing.

use lotwise_core as core;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arguments::{Argument, checked, read};
use crate::listing::Listing;

#[pyclass(frozen, module = "lotwise._core")]
pub struct Objective(pub core::Objective);

/// A weight for each index. A weight of zero needs no security.
fn matched(listing: Argument<'_, '_>, weights: Argument<'_, '_>) -> PyResult<Vec<f64>> {
    checked(weights.py(), || {
        let symbols = &listing.cast::<Listing>()?.get().symbols;
        let mut matched = vec![0.0; symbols.len()];
        // A copy, since reading a value could run code that changes the original.
        for (symbol, weight) in weights.cast::<PyDict>()?.copy()? {
            let weight: f64 = weight.extract()?;
            if weight != 0.0 {
                matched[symbols.index(symbol.extract()?)?] = weight;
            }
        }
        Ok(matched)
    })
}

#[pymethods]
impl Objective {
    #[staticmethod]
    fn trade_off(risk_aversion: Argument<'_, '_>) -> PyResult<Self> {
        Ok(Self(core::Objective::TradeOff { risk_aversion: read(risk_aversion)? }))
    }

    #[staticmethod]
    fn max_return(max_std: Argument<'_, '_>) -> PyResult<Self> {
        Ok(Self(core::Objective::MaxReturn { max_std: read(max_std)? }))
    }

    #[staticmethod]
    fn min_risk(min_return: Argument<'_, '_>) -> PyResult<Self> {
        Ok(Self(core::Objective::MinRisk { min_return: read(min_return)? }))
    }

    #[staticmethod]
    fn target(
        listing: Argument<'_, '_>,
        weights: Argument<'_, '_>,
        fee_aversion: Argument<'_, '_>,
    ) -> PyResult<Self> {
        let (weights, fee_aversion) = (matched(listing, weights)?, read(fee_aversion)?);
        Ok(Self(core::Objective::Target { weights, fee_aversion }))
    }

    #[staticmethod]
    fn track(
        listing: Argument<'_, '_>,
        weights: Argument<'_, '_>,
        fee_aversion: Argument<'_, '_>,
    ) -> PyResult<Self> {
        let (weights, fee_aversion) = (matched(listing, weights)?, read(fee_aversion)?);
        Ok(Self(core::Objective::Track { weights, fee_aversion }))
    }

    #[getter]
    fn absolute_gap(&self) -> f64 {
        self.0.absolute_gap()
    }
}
