//! The one shape that every account takes: a set of choices for each security, rows that
//! couple them, and risk |F'w|². Amounts are fractions of wealth, as changes from not trading.

mod choices;
mod piece;

pub use piece::{Piece, Point, Span};

use crate::account::{Account, Fault};
use crate::decimal::Decimal;
use crate::ledger::Position;
use crate::vector::{add_scaled, dot, larger, largest_magnitude, smaller};

pub const CASH: usize = 0;
pub const RETURN: usize = 1;
pub const POSITIONS: usize = 2;
pub const TURNOVER: usize = 3;
/// Rows before this concern every security. This one takes those in no capped sector.
pub const SHARED_ROWS: usize = 4;
/// The room in a row with no limit. It is finite so that a zero price makes it vanish.
pub const UNLIMITED: f64 = 1e30;
/// More than the rounding error in a row's sum of a few terms.
pub const ROUNDING: f64 = 1e-14;

/// One security's choice. A portfolio lists those that trade, in rising order of index.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gene {
    pub security: usize,
    pub point: Point,
}

#[derive(Debug)]
pub struct Model {
    pub(crate) account: Account,
    pub(crate) exact_wealth: Decimal,
    pub(crate) wealth: f64,
    /// The securities that are held now.
    pub(crate) holdings: Vec<usize>,
    /// The holdings that their own limits do not allow to stay as they are.
    pub(crate) misfits: Vec<usize>,
    /// The return of a unit of weight moved from cash into each security, before the order's fee.
    pub(crate) margins: Vec<f64>,
    /// The return lost with each unit of fees.
    pub(crate) fee_cost: f64,
    pub(crate) factors: usize,
    /// F after the exit fee.
    pub(crate) loadings: Vec<f64>,
    pub(crate) sector_rows: Vec<u32>,
    /// What each row has left if nothing is traded.
    pub(crate) room: Vec<f64>,
    pub(crate) base_return: f64,
    pub(crate) base_exposure: Vec<f64>,
    pub(crate) largest_margin: f64,
    pub(crate) largest_std: f64,
    /// The weight of each security's smallest purchase, or `UNLIMITED` if it allows none.
    pub(crate) smallest_purchases: Vec<f64>,
    /// The weight of the largest purchase of each security, or zero if it is held already.
    pub(crate) largest_entries: Vec<f64>,
    pieces: Vec<Piece>,
    piece_starts: Vec<u32>,
}

impl Model {
    pub fn new(mut account: Account) -> Result<Self, Fault> {
        account.validate()?;
        let exact_wealth = account.wealth();
        let wealth = exact_wealth.to_f64();
        let (count, factors) = (account.securities.len(), account.factors);
        let loadings = std::mem::take(&mut account.loadings);
        let limits = &account.limits;
        let mut room = vec![UNLIMITED; SHARED_ROWS + 1];
        room[CASH] = (account.cash - limits.min_cash) / wealth;
        room[POSITIONS] = limits.max_positions.map_or(UNLIMITED, |most| most as f64);
        room[TURNOVER] = limits.max_turnover.unwrap_or(UNLIMITED);
        room.extend(&limits.sector_caps);
        let mut model = Self {
            exact_wealth,
            wealth,
            holdings: Vec::new(),
            misfits: Vec::new(),
            margins: Vec::with_capacity(count),
            fee_cost: 1.0 + account.cash_return,
            factors,
            loadings,
            sector_rows: Vec::with_capacity(count),
            room,
            base_return: account.cash_return,
            base_exposure: vec![0.0; factors],
            largest_margin: 0.0,
            largest_std: 0.0,
            smallest_purchases: Vec::with_capacity(count),
            largest_entries: Vec::with_capacity(count),
            pieces: Vec::with_capacity(2 * count),
            piece_starts: vec![0],
            account,
        };
        (0..count).for_each(|index| model.admit(index));
        model.largest_margin = largest_magnitude(&model.margins);
        Ok(model)
    }

    fn admit(&mut self, index: usize) {
        let security = &self.account.securities[index];
        let kept = self.account.kept(security);
        let margin = kept * security.mean - (1.0 - kept) - self.account.cash_return;
        let row = SHARED_ROWS + security.sector.map_or(0, |sector| sector as usize + 1);
        let loadings = &mut self.loadings[index * self.factors..][..self.factors];
        loadings.iter_mut().for_each(|loading| *loading *= kept);
        self.largest_std = larger(self.largest_std, dot(loadings, loadings).sqrt());
        self.margins.push(margin);
        self.sector_rows.push(row as u32);
        if security.held > 0 {
            let weight = security.price * security.held as f64 / self.wealth;
            self.holdings.push(index);
            self.room[POSITIONS] -= 1.0;
            self.room[row] -= weight;
            self.base_return += margin * weight;
            add_scaled(&mut self.base_exposure, weight, loadings);
        }
        choices::list(&self.account, security, (self.wealth, &self.exact_wealth), &mut self.pieces);
        self.piece_starts.push(self.pieces.len() as u32);
        if self.point_below(index, 0).level != 0 {
            self.misfits.push(index);
        }
        let purchases = self.pieces(index).iter().filter(|piece| piece.span.first > 0);
        let smallest =
            purchases.map(|piece| piece.at(piece.span.first).trade).fold(UNLIMITED, smaller);
        self.smallest_purchases.push(smallest);
        let largest = self.point_below(index, i64::MAX).trade;
        self.largest_entries.push(if security.held == 0 { largest } else { 0.0 });
    }

    pub fn wealth(&self) -> f64 {
        self.wealth
    }

    pub(crate) fn count(&self) -> usize {
        self.margins.len()
    }

    #[inline]
    pub(crate) fn loadings(&self, security: usize) -> &[f64] {
        &self.loadings[security * self.factors..][..self.factors]
    }

    pub(crate) fn lot_weight(&self, security: usize) -> f64 {
        let security = &self.account.securities[security];
        security.price * security.lot_size as f64 / self.wealth
    }

    #[inline]
    pub(crate) fn sector_row(&self, security: usize) -> usize {
        self.sector_rows[security] as usize
    }

    /// The security's choices, in rising order. There is always one: to hold, or to sell all.
    #[inline]
    pub(crate) fn pieces(&self, security: usize) -> &[Piece] {
        &self.pieces[self.piece_starts[security] as usize..self.piece_starts[security + 1] as usize]
    }

    /// From the security's lowest level to its highest.
    #[inline]
    pub(crate) fn span(&self, security: usize) -> Span {
        let pieces = self.pieces(security);
        Span { first: pieces[0].span.first, last: pieces[pieces.len() - 1].span.last }
    }

    /// The highest choice at or below `level`, or else the lowest of all.
    #[inline]
    pub(crate) fn point_below(&self, security: usize, level: i64) -> Point {
        let pieces = self.pieces(security);
        let piece = pieces.iter().rfind(|piece| piece.span.first <= level).unwrap_or(&pieces[0]);
        piece.at(piece.span.clamp(level))
    }

    /// What a choice takes from each shared row. From its sector's row it takes `point.trade`.
    #[inline]
    pub(crate) fn usage(&self, security: usize, point: &Point) -> [f64; SHARED_ROWS] {
        let loss = self.fee_cost * point.fee - self.margins[security] * point.trade;
        [point.trade + point.fee, loss, point.opens, point.trade.abs()]
    }

    /// The smallest sales that mend the misfits.
    pub(crate) fn forced_trades(&self) -> Vec<Gene> {
        let nearest = |&security: &usize| Gene { security, point: self.point_below(security, 0) };
        self.misfits.iter().map(nearest).collect()
    }

    pub(crate) fn positions(&self, genes: &[Gene]) -> Vec<Position> {
        let traded =
            |index: &usize| genes.binary_search_by_key(index, |gene| gene.security).is_ok();
        let untouched =
            self.holdings.iter().filter(|index| !traded(index)).map(|&index| (index, 0));
        let mut positions: Vec<Position> =
            (genes.iter().map(|gene| (gene.security, gene.point.level)))
                .chain(untouched)
                .map(|(index, level)| {
                    let security = &self.account.securities[index];
                    (index, security.held + level * security.lot_size)
                })
                .filter(|&(_, shares)| shares > 0)
                .collect();
        positions.sort_unstable();
        positions
    }
}
