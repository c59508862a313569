//! Many multiples of the generator, from a table.

use super::{
    Point,
    affine::{Adder, Addition, BATCH},
    digits::{Endomorphism, digit, split, windows},
};
use crate::Engine;
use group::Curve;
use lockstep_circuits::Fr;
use rayon::prelude::*;

/// For each window, every multiple of the generator that a digit there can ask for.
pub struct FixedBase<P: Point> {
    width: u32,
    rows: Vec<Vec<P>>,
    endomorphism: Endomorphism<P>,
}

impl<P: Point> FixedBase<P> {
    /// The table that makes `count` multiples with the fewest additions, its own included.
    pub fn new(count: usize) -> Self {
        let cost = |&width: &u32| windows(width) as usize * (2 * count + (1 << (width - 1)));
        let width = (2..=16).min_by_key(cost).expect("the range is not empty");
        let row = |window: u32| {
            let unit = P::generator() * ff::Field::pow_vartime(&Fr::from(2), [u64::from(width * window)]);
            let (mut row, mut adder) = (vec![P::identity(), unit.to_affine()], Adder::new(Engine::best()));
            // Each pass doubles the row, by adding its last entry to all of its entries.
            for _ in 1..width {
                let (known, last) = (row.len(), vec![row[row.len() - 1]; BATCH]);
                row.extend_from_within(1..);
                row[known..].chunks_mut(BATCH).for_each(|sums| adder.add_each(sums, &last));
            }
            row
        };
        Self { width, rows: (0..windows(width)).into_par_iter().map(row).collect(), endomorphism: Endomorphism::new() }
    }

    /// The generator times each scalar.
    pub fn multiples(&self, scalars: &[Fr]) -> Vec<P> {
        let mut points = vec![P::identity(); scalars.len()];
        points.par_chunks_mut(BATCH).zip(scalars.par_chunks(BATCH)).for_each_init(
            || Adder::new(Engine::best()),
            |adder, (sums, scalars)| {
                let (low, high): (Vec<_>, Vec<_>) = scalars.iter().map(|scalar| split(scalar).into()).unzip();
                self.add_halves(adder, sums, &high);
                sums.iter_mut().for_each(|sum| *sum = self.endomorphism.apply(*sum));
                self.add_halves(adder, sums, &low);
            },
        );
        points
    }

    fn add_halves(&self, adder: &mut Adder<P>, sums: &mut [P], halves: &[i128]) {
        for (window, row) in (0..).zip(&self.rows) {
            let digits = halves.iter().map(|&half| digit(half, self.width, window)).enumerate();
            let addition = |(target, digit): (usize, i32)| Addition {
                target,
                point: &row[digit.unsigned_abs() as usize],
                negate: digit < 0,
            };
            adder.add(sums, digits.map(addition).collect());
        }
    }
}
