//! Dense kernels, compiled for several instruction sets and chosen at run time.
//!
//! Every version adds in the same order and none fuses a multiplication with an addition, so
//! all CPUs give the same bits.

const LANES: usize = 8;

/// Compiles a function once for each width of vector register.
macro_rules! vectorised {
    ($function:item) => {
        #[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
        $function
    };
}
pub(crate) use vectorised;

/// `a · b` over the length of `a`. Call it from a `vectorised!` function.
#[inline(always)]
pub fn wide_dot(a: &[f64], b: &[f64]) -> f64 {
    let (a_blocks, a_rest) = a.as_chunks::<LANES>();
    let (b_blocks, b_rest) = b[..a.len()].as_chunks::<LANES>();
    let rest = a_rest.iter().zip(b_rest).fold(0.0, |sum, (a, b)| sum + a * b);
    if a_blocks.is_empty() {
        return rest;
    }
    let mut lanes = [0.0; LANES];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        lanes = std::array::from_fn(|lane| lanes[lane] + a[lane] * b[lane]);
    }
    let half: [f64; 4] = std::array::from_fn(|lane| lanes[lane] + lanes[lane + 4]);
    (half[0] + half[2]) + (half[1] + half[3]) + rest
}

/// `target += factor * source` over the length of `target`. Call it from a `vectorised!` function.
#[inline(always)]
pub fn wide_add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    let (source_blocks, source_rest) = source[..target.len()].as_chunks::<LANES>();
    let (blocks, rest) = target.as_chunks_mut::<LANES>();
    for (block, source) in blocks.iter_mut().zip(source_blocks) {
        *block = std::array::from_fn(|lane| block[lane] + factor * source[lane]);
    }
    for (cell, source) in rest.iter_mut().zip(source_rest) {
        *cell += factor * source;
    }
}

vectorised! {
    /// Adds to `target` each listed row of `matrix`, times its weight.
    pub fn add_rows(target: &mut [f64], matrix: &[f64], rows: &[(usize, f64)]) {
        let width = target.len();
        for &(row, weight) in rows {
            wide_add_scaled(target, weight, &matrix[row * width..]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kernels_match_plain_loops_at_every_length() {
        for length in 0..40 {
            let matrix: Vec<f64> = (0..2 * length).map(|cell| cell as f64).collect();
            let (a, b) = matrix.split_at(length);
            assert_eq!(wide_dot(a, b), a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>());
            let mut sum = vec![1.0; length];
            add_rows(&mut sum, &matrix, &[(1, 2.0), (0, -1.0)]);
            assert!((0..length).all(|cell| sum[cell] == 1.0 + 2.0 * b[cell] - a[cell]));
        }
    }
}
