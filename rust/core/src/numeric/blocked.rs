//! Cholesky's method and the inverse on blocks of rows, for matrices too large for the cache.
//! Nearly all of the work is then in `ndarray`'s matrix product.

use std::ops::Range;

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayBase, Axis, Ix2, RawData};

use super::kernels::{vectorised, wide_add_scaled, wide_dot};

const BLOCK: usize = 48;

fn blocks(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).step_by(BLOCK).map(move |start| (start, size.min(start + BLOCK)))
}

fn part<S: RawData>(
    mut view: ArrayBase<S, Ix2>,
    rows: Range<usize>,
    columns: Range<usize>,
) -> ArrayBase<S, Ix2> {
    view.slice_axis_inplace(Axis(0), rows.into());
    view.slice_axis_inplace(Axis(1), columns.into());
    view
}

fn cells(matrix: &mut Array2<f64>) -> &mut [f64] {
    matrix.as_slice_mut().expect("a fresh array is contiguous")
}

/// Overwrites the lower triangle of A with L. False if a pivot is below `least`.
pub fn factorise(matrix: &mut Array2<f64>, least: f64) -> bool {
    let size = matrix.nrows();
    blocks(size).all(|(start, end)| {
        // A₂₂ −= L₂₁L₂₁′, for one block of columns.
        let (done, mut panel) =
            part(matrix.view_mut(), start..size, 0..end).split_at(Axis(1), start);
        let level = part(done.view(), 0..end - start, 0..start);
        general_mat_mul(-1.0, &done, &level.t(), 1.0, &mut panel);
        factorise_panel(cells(matrix), size, (start, end), least)
    })
}

vectorised! {
    fn factorise_panel(cells: &mut [f64], size: usize, block: (usize, usize), least: f64) -> bool {
        let (start, end) = block;
        for column in start..end {
            let (line, later) = cells[column * size..].split_at_mut(size);
            let pivot = line[column] - wide_dot(&line[start..column], &line[start..]);
            if pivot.is_nan() || pivot < least {
                return false;
            }
            line[column] = pivot.sqrt();
            let reciprocal = 1.0 / line[column];
            for other in later.chunks_exact_mut(size) {
                other[column] = (other[column] - wide_dot(&line[start..column], &other[start..])) * reciprocal;
            }
        }
        true
    }
}

/// The lower triangle of (LL′)⁻¹ = X′X, where X = L⁻¹.
pub fn inverse(factor: &Array2<f64>) -> Array2<f64> {
    let size = factor.nrows();
    let (mut root, mut inverse) = (Array2::zeros((size, size)), Array2::zeros((size, size)));
    for (start, end) in blocks(size) {
        // X₂₁ = −L₂₂⁻¹L₂₁X₁₁
        let (done, mut rows) = part(root.view_mut(), 0..end, 0..start).split_at(Axis(0), start);
        general_mat_mul(-1.0, &part(factor.view(), start..end, 0..start), &done, 0.0, &mut rows);
        substitute(cells(&mut root), factor, (start, end));
    }
    for (start, end) in blocks(size) {
        let [columns, rest] = [start..end, 0..end].map(|kept| part(root.view(), start..size, kept));
        let mut rows = part(inverse.view_mut(), start..end, 0..end);
        general_mat_mul(1.0, &columns.t(), &rest, 0.0, &mut rows);
    }
    inverse
}

vectorised! {
    fn substitute(cells: &mut [f64], factor: &Array2<f64>, block: (usize, usize)) {
        let (size, (start, end)) = (factor.nrows(), block);
        for row in start..end {
            let (earlier, line) = cells.split_at_mut(row * size);
            line[row] = 1.0;
            for inner in start..row {
                wide_add_scaled(&mut line[..=inner], -factor[[row, inner]], &earlier[inner * size..]);
            }
            let reciprocal = 1.0 / factor[[row, row]];
            line[..=row].iter_mut().for_each(|cell| *cell *= reciprocal);
        }
    }
}
