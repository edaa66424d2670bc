//! Symbols in sorted order, so that the order in which they were given cannot change an answer.
//!
//! An *index* is a place in that order, and a *row* is a place in the order given.

use lotwise_core::Fault;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use crate::arguments::{InputError, require};

pub struct Symbols {
    /// By row.
    given: Vec<PyBackedStr>,
    /// By index.
    sorted: Vec<Key>,
}

/// A symbol's first eight bytes settle nearly every comparison without following a pointer.
#[derive(Clone, Copy)]
struct Key {
    prefix: u64,
    row: usize,
}

fn prefix(symbol: &str) -> u64 {
    let bytes = symbol.bytes().take(8).enumerate();
    bytes.fold(0, |prefix, (place, byte)| prefix | u64::from(byte) << (56 - 8 * place))
}

impl Symbols {
    pub fn sort(given: Vec<PyBackedStr>) -> PyResult<Self> {
        require(!given.is_empty(), "securities is empty")?;
        let keys = given.iter().enumerate().map(|(row, name)| Key { prefix: prefix(name), row });
        let mut sorted: Vec<Key> = keys.collect();
        let name = |key: &Key| -> &str { &given[key.row] };
        sorted.sort_unstable_by(|a, b| {
            a.prefix.cmp(&b.prefix).then_with(|| (name(a), a.row).cmp(&(name(b), b.row)))
        });
        for pair in sorted.windows(2) {
            if pair[0].prefix == pair[1].prefix && name(&pair[0]) == name(&pair[1]) {
                return Err(InputError::new_err(format!(
                    "{}: the symbol appears twice, at indices {} and {}",
                    name(&pair[0]),
                    pair[0].row,
                    pair[1].row
                )));
            }
        }
        Ok(Self { given, sorted })
    }

    pub fn len(&self) -> usize {
        self.sorted.len()
    }

    pub fn row(&self, index: usize) -> usize {
        self.sorted[index].row
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = usize> {
        self.sorted.iter().map(|key| key.row)
    }

    pub fn at(&self, index: usize) -> &PyBackedStr {
        &self.given[self.row(index)]
    }

    pub fn find(&self, symbol: &str) -> Option<usize> {
        let wanted = prefix(symbol);
        let order = |key: &Key| {
            key.prefix.cmp(&wanted).then_with(|| <str>::cmp(&self.given[key.row], symbol))
        };
        self.sorted.binary_search_by(order).ok()
    }

    pub fn index(&self, symbol: &str) -> PyResult<usize> {
        self.find(symbol).ok_or_else(|| InputError::new_err(format!("{symbol} has no price")))
    }

    /// The core's refusal, with the symbol of the security at fault.
    pub fn error(&self, fault: Fault) -> PyErr {
        InputError::new_err(match fault.security.filter(|&index| index < self.len()) {
            Some(index) => format!("{}: {}", self.at(index), fault.reason),
            None => fault.reason.to_owned(),
        })
    }
}
