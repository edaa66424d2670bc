//! The securities and their market: all that many accounts can share.

use std::ops::Deref;
use std::sync::Arc;

use super::fault::{Fault, is_amount, is_fraction, is_return, require};
use super::fee::Fee;
use super::shares::{MAX_SHARES, Shares};

#[derive(Clone, Copy, Debug)]
pub struct Security {
    pub price: f64,
    pub mean: f64,
    pub lot_size: Shares,
    pub min_order: Shares,
    /// A larger trade is placed as the fewest, equal orders.
    pub max_order: Option<Shares>,
    /// If set, whole board lots and the odd rest are separate orders.
    pub board_lot: Option<Shares>,
    /// Replaces `Limits::max_weight`.
    pub max_weight: Option<f64>,
    pub tradable: bool,
    pub can_buy: bool,
    pub can_sell: bool,
    /// A code below `Universe::sectors`.
    pub sector: Option<u32>,
    /// Indices into `Universe::fees`.
    pub buy_fee: u32,
    pub sell_fee: u32,
}

/// The covariance Σ of the noise in returns. The caller has checked that it is symmetric and
/// positive semidefinite.
#[derive(Clone, Debug)]
pub enum Covariance {
    /// Σ by rows.
    Dense(Vec<f64>),
    /// Σ = LL′ + diag(specific_variance), with a row of `factors` loadings for each security.
    Factors { loadings: Vec<f64>, factors: usize, specific_variance: Vec<f64> },
}

#[derive(Clone, Debug)]
pub struct Universe {
    pub securities: Vec<Security>,
    /// The matrix F, a row of `factors` numbers for each security: the doubt is ‖F′w‖².
    pub loadings: Vec<f64>,
    pub factors: usize,
    pub sectors: usize,
    pub fees: Vec<Fee>,
    pub cash_return: f64,
    pub covariance: Option<Arc<Covariance>>,
}

/// A security's order sizes in the solvers' units.
#[derive(Clone, Copy, Debug)]
pub struct Lot {
    pub shares: f64,
    pub value: f64,
    /// The fewest and the most lots in one order.
    pub fewest: i64,
    pub most: i64,
}

/// A universe that has been checked.
#[derive(Debug)]
pub struct CompiledUniverse {
    universe: Universe,
    pub(crate) lots: Vec<Lot>,
}

impl Universe {
    pub fn compile(self) -> Result<Arc<CompiledUniverse>, Fault> {
        let count = self.securities.len();
        require(count < 1 << 26 && self.sectors < 1 << 26, "too many securities")?;
        require(self.factors > 0, "no risk factors")?;
        require_matrix(&self.loadings, count, self.factors)?;
        let cash_return = self.cash_return;
        require(is_return(cash_return) && cash_return > -1.0, "cash_return is out of range")?;
        require(self.fees.iter().all(Fee::is_valid), "a fee is out of range")?;
        match self.covariance.as_deref() {
            None => {}
            Some(Covariance::Dense(matrix)) => require_matrix(matrix, count, count)?,
            Some(Covariance::Factors { loadings, factors, specific_variance }) => {
                require_matrix(loadings, count, *factors)?;
                require_matrix(specific_variance, count, 1)?;
                require(specific_variance.iter().all(|&v| v >= 0.0), "a variance is negative")?;
            }
        }
        let mut lots = Vec::with_capacity(count);
        for (index, security) in self.securities.iter().enumerate() {
            lots.push(self.lot_of(security).map_err(|fault| fault.of(index))?);
        }
        Ok(Arc::new(CompiledUniverse { universe: self, lots }))
    }

    #[inline]
    fn lot_of(&self, security: &Security) -> Result<Lot, Fault> {
        let Security { price, lot_size, min_order, max_order, board_lot, .. } = *security;
        require(is_amount(price) && price >= 1e-30, "a price is out of range")?;
        require(is_return(security.mean), "a mean is out of range")?;
        let is_size = |size: Shares| size > Shares::ZERO && size.is_countable();
        let sizes = is_size(lot_size) && max_order.is_none_or(is_size);
        let sizes = sizes && board_lot.is_none_or(is_size) && min_order.is_countable();
        require(sizes, "a share count is out of range")?;
        require(max_order.is_none() || board_lot.is_none(), "two rules split the same order")?;
        require(security.max_weight.is_none_or(is_fraction), "max_weight is out of range")?;
        let fee = security.buy_fee.max(security.sell_fee) as usize;
        require(fee < self.fees.len(), "unknown fee")?;
        let sector = security.sector;
        require(sector.is_none_or(|sector| (sector as usize) < self.sectors), "unknown sector")?;
        let fewest = min_order.lots_to_cover(lot_size).max(1);
        let most = max_order.map_or(MAX_SHARES, |most| most.div_rem(lot_size).0.min(MAX_SHARES));
        // One lot more than the largest order is split in halves, which must be legal too.
        require(
            max_order.is_none() || (most + 1) / 2 >= fewest,
            "its lot_size or min_order is too near the largest order that the exchange takes",
        )?;
        let shares = lot_size.to_f64();
        Ok(Lot { shares, value: shares * price, fewest, most })
    }
}

fn require_matrix(cells: &[f64], rows: usize, columns: usize) -> Result<(), Fault> {
    require(rows.checked_mul(columns) == Some(cells.len()), "a matrix has the wrong shape")?;
    let valid = cells.iter().fold(true, |valid, &cell| valid & is_return(cell));
    require(valid, "a risk figure is out of range")
}

impl CompiledUniverse {
    /// The share of a position's value that selling it at the horizon costs.
    #[inline]
    pub fn exit_rate(&self, security: usize) -> f64 {
        self.fees[self.securities[security].sell_fee as usize].exit_rate()
    }

    /// The orders in which a trade of `size` shares is placed, as (shares, how many such orders).
    /// Equal parts pay the least, since a minimum fee makes the commission convex.
    pub(crate) fn split(&self, index: usize, size: Shares) -> impl Iterator<Item = (Shares, i64)> {
        let Security { lot_size, max_order, board_lot, .. } = self.securities[index];
        let mut parts = [(size, 1), (Shares::ZERO, 0), (Shares::ZERO, 0)];
        if let Some(board_lot) = board_lot {
            let odd = size.div_rem(board_lot).1;
            (parts[0], parts[1]) = ((size - odd, 1), (odd, 1));
        } else if max_order.is_some_and(|most| size > most) {
            let lots = size.lots_to_cover(lot_size);
            let orders = (lots - 1) / self.lots[index].most + 1;
            let (each, larger) = (lot_size * (lots / orders), lots % orders);
            // The last order takes the odd shares, if the whole holding is sold.
            let last = size - each * (orders - 1) - lot_size * larger;
            parts = [(each + lot_size, larger), (each, orders - larger - 1), (last, 1)];
        }
        parts.into_iter().filter(|&(shares, copies)| shares > Shares::ZERO && copies > 0)
    }
}

impl Deref for CompiledUniverse {
    type Target = Universe;
    fn deref(&self) -> &Universe {
        &self.universe
    }
}
