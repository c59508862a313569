//! Affine additions that share one inversion: six multiplications each, against ten or more in projective form.

use super::{Coordinate, Point};
use group::Curve;

/// How many additions to do at once: enough to hide the inversion, and few enough to stay in the cache.
pub const BATCH: usize = 512;

/// Scratch space for batches of additions.
pub struct Adder<P: Point> {
    /// The pairs that take the chord formula.
    chords: Vec<usize>,
    /// For each of those, `x₂ - x₁`.
    runs: Vec<P::Base>,
    /// For each of those, the product of the runs up to and including its own.
    products: Vec<P::Base>,
}

impl<P: Point> Adder<P> {
    pub fn new() -> Self {
        Self { chords: Vec::new(), runs: Vec::new(), products: Vec::new() }
    }

    /// `sums[i] += others[i]`, for any points.
    pub fn add(&mut self, sums: &mut [P], others: &[P]) {
        let Self { chords, runs, products } = self;
        chords.clear();
        if runs.len() < sums.len() {
            runs.resize(sums.len(), Default::default());
            products.resize(sums.len(), Default::default());
        }
        for (index, (sum, other)) in sums.iter_mut().zip(others).enumerate() {
            if other.is_zero() {
                continue;
            }
            if sum.is_zero() {
                *sum = *other;
                continue;
            }
            let run = &mut runs[chords.len()];
            run.set_difference(other.xy().0, sum.xy().0);
            if run.is_zero() {
                // Equal or opposite points are too rare to be worth a batched formula.
                *sum = (sum.to_curve() + other).to_affine();
                continue;
            }
            let (before, rest) = products.split_at_mut(chords.len());
            match before.last() {
                Some(product) => rest[0].set_product(product, run),
                None => rest[0] = *run,
            }
            chords.push(index);
        }

        let Some(last) = chords.len().checked_sub(1) else { return };
        let mut inverse = products[last].inverse();
        let [mut slope, mut scratch] = [P::Base::default(); 2];
        for (position, &index) in chords.iter().enumerate().rev() {
            let ((x1, y1), (x2, y2)) = (sums[index].xy_mut(), others[index].xy());
            slope.set_difference(y2, y1);
            slope.multiply(&inverse);
            if position > 0 {
                slope.multiply(&products[position - 1]);
                inverse.multiply(&runs[position]);
            }
            // x₃ = slope² - x₁ - x₂, and y₃ = slope · (x₂ - x₃) - y₂.
            scratch.set_square(&slope);
            scratch.subtract(x1);
            x1.set_difference(&scratch, x2);
            scratch.set_difference(x2, x1);
            scratch.multiply(&slope);
            y1.set_difference(&scratch, y2);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use blstrs::{G1Affine, G2Affine};
    use lockstep_circuits::Fr;

    fn adds_every_pair<P: Point>() {
        let multiple = |n: i64| (P::generator() * (Fr::from((n + 3) as u64) - Fr::from(3))).to_affine();
        let pairs: Vec<_> = (-3..=3).flat_map(|a| (-3..=3).map(move |b| (a, b))).collect();
        let (mut sums, others): (Vec<_>, Vec<_>) = pairs.iter().map(|&(a, b)| (multiple(a), multiple(b))).unzip();
        Adder::new().add(&mut sums, &others);
        for (sum, (a, b)) in sums.iter().zip(pairs) {
            assert_eq!(sum.to_curve(), multiple(a).to_curve() + multiple(b), "{a} + {b}");
        }
    }

    #[test]
    fn equal_opposite_and_zero_points_add_like_any_others() {
        adds_every_pair::<G1Affine>();
        adds_every_pair::<G2Affine>();
    }
}
