//! The factor L of a positive definite matrix A = LL′, grown and shrunk a row at a time.

use std::cmp::Ordering;

use ndarray::Array2;

use super::blocked;
use super::kernels::{vectorised, wide_add_scaled, wide_dot};

/// From this size on, working in blocks is faster than working in rows.
const LEAST_BLOCKED: usize = 256;

#[derive(Clone, Debug, Default)]
pub struct Cholesky {
    /// The rows of L left of its diagonal, one after another.
    cells: Vec<f64>,
    /// One over each diagonal entry.
    reciprocals: Vec<f64>,
    rotations: Vec<(f64, f64)>,
}

#[inline(always)]
fn row_start(row: usize) -> usize {
    (row * row - row) / 2
}

impl Cholesky {
    pub fn len(&self) -> usize {
        self.reciprocals.len()
    }

    pub fn clear(&mut self) {
        self.cells.clear();
        self.reciprocals.clear();
    }

    /// Borders A with `column` and `corner`: the new row is l = L⁻¹ column, then √(corner − l·l).
    /// Returns the pivot corner − l·l, having used `least` in its place if it is smaller.
    pub fn push(&mut self, column: impl Iterator<Item = f64>, corner: f64, least: f64) -> f64 {
        let start = self.cells.len();
        self.cells.extend(column);
        let (earlier, row) = self.cells.split_at_mut(start);
        let pivot = corner - forward(earlier, &self.reciprocals, row);
        self.reciprocals.push(1.0 / pivot.max(least).sqrt());
        pivot
    }

    /// Factorises the matrix with these entries. False if a pivot is below `least`.
    pub fn factorise(
        &mut self,
        size: usize,
        entry: impl Fn(usize, usize) -> f64,
        least: f64,
    ) -> bool {
        self.clear();
        if size >= LEAST_BLOCKED {
            let lower = |(row, column)| if column <= row { entry(row, column) } else { 0.0 };
            let mut matrix = Array2::from_shape_fn((size, size), lower);
            if !blocked::factorise(&mut matrix, least) {
                return false;
            }
            for (row, line) in matrix.rows().into_iter().enumerate() {
                self.cells.extend(line.iter().take(row));
                self.reciprocals.push(1.0 / line[row]);
            }
            return true;
        }
        (0..size).all(|row| {
            self.push((0..row).map(|column| entry(row, column)), entry(row, row), least) >= least
        })
    }

    /// Takes a row and its column out of A. Givens rotations fold the column of L that is left
    /// over, v, into the rows below: L̃L̃′ = LL′ + vv′.
    pub fn remove(&mut self, gone: usize) {
        self.rotations.clear();
        for row in gone + 1..self.len() {
            let (from, to) = (row_start(row), row_start(row - 1));
            let mut carry = self.cells[from + gone];
            self.cells.copy_within(from..from + gone, to);
            for (offset, &(cosine, sine)) in self.rotations.iter().enumerate() {
                let cell = self.cells[from + gone + 1 + offset];
                self.cells[to + gone + offset] = cosine * cell + sine * carry;
                carry = cosine * carry - sine * cell;
            }
            let diagonal = 1.0 / self.reciprocals[row];
            let reciprocal = 1.0 / (diagonal * diagonal + carry * carry).sqrt();
            self.rotations.push((diagonal * reciprocal, carry * reciprocal));
            self.reciprocals[row - 1] = reciprocal;
        }
        self.reciprocals.pop();
        self.cells.truncate(row_start(self.len()));
    }

    /// `vector` becomes L⁻¹ vector. Returns its squared length.
    pub fn forward(&self, vector: &mut [f64]) -> f64 {
        forward(&self.cells, &self.reciprocals, vector)
    }

    /// `vector` becomes L′⁻¹ vector.
    pub fn backward(&self, vector: &mut [f64]) {
        backward(&self.cells, &self.reciprocals, vector);
    }

    /// `vector` becomes A⁻¹ vector.
    pub fn solve(&self, vector: &mut [f64]) {
        self.forward(vector);
        self.backward(vector);
    }

    /// The lower triangle of A⁻¹ = L′⁻¹L⁻¹, in a square array by rows.
    pub fn inverse(&self) -> Vec<f64> {
        if self.len() < LEAST_BLOCKED {
            return inverse(&self.cells, &self.reciprocals);
        }
        let factor = Array2::from_shape_fn((self.len(), self.len()), |(row, column)| match column
            .cmp(&row)
        {
            Ordering::Less => self.cells[row_start(row) + column],
            Ordering::Equal => 1.0 / self.reciprocals[row],
            Ordering::Greater => 0.0,
        });
        blocked::inverse(&factor).into_raw_vec_and_offset().0
    }
}

vectorised! {
    fn forward(cells: &[f64], reciprocals: &[f64], vector: &mut [f64]) -> f64 {
        let mut square = 0.0;
        for (row, reciprocal) in reciprocals.iter().enumerate() {
            let value = (vector[row] - wide_dot(&vector[..row], &cells[row_start(row)..])) * reciprocal;
            vector[row] = value;
            square += value * value;
        }
        square
    }
}

vectorised! {
    fn backward(cells: &[f64], reciprocals: &[f64], vector: &mut [f64]) {
        for (row, reciprocal) in reciprocals.iter().enumerate().rev() {
            let value = vector[row] * reciprocal;
            vector[row] = value;
            wide_add_scaled(&mut vector[..row], -value, &cells[row_start(row)..]);
        }
    }
}

vectorised! {
    fn inverse(cells: &[f64], reciprocals: &[f64]) -> Vec<f64> {
        let size = reciprocals.len();
        let mut matrix = vec![0.0; size * size];
        // Row i of X = L⁻¹ is (eᵢ − Σₖ Lᵢₖ Xₖ) / Lᵢᵢ.
        for (row, &reciprocal) in reciprocals.iter().enumerate() {
            let (earlier, line) = matrix.split_at_mut(row * size);
            for (inner, cell) in cells[row_start(row)..][..row].iter().enumerate() {
                wide_add_scaled(&mut line[..=inner], -cell * reciprocal, &earlier[inner * size..]);
            }
            line[row] = reciprocal;
        }
        // Row i of X′X is Σₖ Xₖᵢ Xₖ over k ≥ i, so it can overwrite Xᵢ.
        for (row, &reciprocal) in reciprocals.iter().enumerate() {
            let (line, later) = matrix[row * size..].split_at_mut(size);
            line[..=row].iter_mut().for_each(|cell| *cell *= reciprocal);
            for other in later.chunks_exact(size) {
                wide_add_scaled(&mut line[..=row], other[row], other);
            }
        }
        matrix
    }
}

#[cfg(test)]
mod tests {
    use super::Cholesky;

    fn entry(row: usize, column: usize) -> f64 {
        0.7_f64.powi(row.abs_diff(column) as i32) * ((row + 1) * (column + 1)) as f64
    }

    #[test]
    fn a_factor_with_rows_removed_solves_the_smaller_system() {
        let (mut factor, mut kept) = (Cholesky::default(), Vec::from_iter(0..23));
        assert!(factor.factorise(23, entry, 1e-12));
        for gone in [22, 0, 9, 9] {
            factor.remove(gone);
            kept.remove(gone);
        }
        let mut vector: Vec<f64> =
            kept.iter().map(|&row| kept.iter().map(|&column| entry(row, column)).sum()).collect();
        factor.solve(&mut vector);
        assert!(vector.iter().all(|value| (value - 1.0).abs() < 1e-10));
    }

    #[test]
    fn the_inverse_undoes_the_matrix_by_rows_and_by_blocks() {
        for size in [19, 260] {
            let mut factor = Cholesky::default();
            assert!(factor.factorise(size, entry, 1e-12));
            let inverse = factor.inverse();
            for (row, column) in (0..size * size).step_by(7).map(|cell| (cell / size, cell % size))
            {
                let term = |k: usize| inverse[row.max(k) * size + row.min(k)] * entry(k, column);
                assert!(
                    ((0..size).map(term).sum::<f64>() - f64::from(row == column)).abs() < 1e-10
                );
            }
        }
    }

    #[test]
    fn a_singular_matrix_is_refused() {
        for size in [2, 260] {
            assert!(!Cholesky::default().factorise(size, |_, _| 1.0, 1e-12));
        }
    }
}
