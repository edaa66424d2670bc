//! Sums whose error does not grow with the number of terms.

/// Knuth's two-sum: with s = fl(a + b) and v = s − a, the error is (a − (s − v)) + (b − v).
#[derive(Clone, Copy, Debug, Default)]
pub struct CompensatedSum {
    total: f64,
    error: f64,
    magnitude: f64,
}

impl CompensatedSum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        let total = self.total + term;
        let taken = total - self.total;
        self.error += (self.total - (total - taken)) + (term - taken);
        self.total = total;
        self.magnitude += term.abs();
    }

    pub fn of(terms: impl IntoIterator<Item = f64>) -> f64 {
        let mut sum = Self::default();
        terms.into_iter().for_each(|term| sum.add(term));
        sum.value()
    }

    #[inline]
    pub fn value(&self) -> f64 {
        self.total + self.error
    }

    /// At least the true sum, if each term is right to eight units in its last place.
    pub fn rounded_up(&self) -> f64 {
        let total = self.value() + 8.0 * f64::EPSILON * self.magnitude;
        if total.is_finite() { total } else { f64::INFINITY }
    }
}

#[cfg(test)]
mod tests {
    use super::CompensatedSum;

    #[test]
    fn small_terms_survive_large_ones() {
        assert_eq!(CompensatedSum::of([1e16, 1.0, 1.0, -1e16]), 2.0);
    }
}
