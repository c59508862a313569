//! Multi-scalar multiplication: Pippenger's buckets, over half-length scalars, with signed digits and affine sums.

use super::{
    Point,
    affine::{Addition, BATCH},
    buckets::sum_by_bucket,
    digits::{Endomorphism, digit, split, windows},
};
use crate::Engine;
use ff::Field;
use group::Group;
use lockstep_circuits::Fr;
use rayon::prelude::*;

/// `Σ point · scalar`, for points of the subgroup. A scalar of 0 costs nothing, and one of ±1 a single addition.
pub fn msm<'a, P: Point>(engine: Engine, terms: impl ParallelIterator<Item = (&'a P, &'a Fr)>) -> P::Curve {
    let endomorphism = Endomorphism::new();
    let runs: Vec<Vec<(i128, P)>> = terms
        .filter(|(point, scalar)| **scalar != Fr::ZERO && !point.is_zero())
        .fold(Vec::new, |mut halves, (&point, scalar)| {
            let [low, high] = split(scalar);
            halves.push((low, point));
            halves.extend((high != 0).then(|| (high, endomorphism.apply(point))));
            halves
        })
        .collect();
    let slices: Vec<_> = runs.iter().flat_map(|run| run.chunks(BATCH)).collect();
    let count: usize = runs.iter().map(Vec::len).sum();

    // One task for each window, unless that would leave threads idle.
    let parts = rayon::current_num_threads().div_ceil(8);
    let cost = |&width: &u32| windows(width) as usize * (count / parts + (3 << (width - 1)) / 2);
    let width = (2..=16).min_by_key(cost).expect("the range is not empty");
    let window_sum = |window| {
        let parts = slices.par_chunks(slices.len().div_ceil(parts).max(1));
        parts.map(|part| sum_window(engine, part, width, window)).sum::<P::Curve>()
    };
    let sums: Vec<_> = (0..windows(width)).into_par_iter().with_max_len(1).map(window_sum).collect();
    sums.iter().rev().fold(P::Curve::identity(), |total, sum| shifted(total, width) + sum)
}

/// `Σ point · digit`, for one window's digits.
fn sum_window<P: Point>(engine: Engine, terms: &[&[(i128, P)]], width: u32, window: u32) -> P::Curve {
    let additions = terms.iter().copied().flatten().filter_map(|(half, point)| {
        let digit = digit(*half, width, window);
        (digit != 0).then_some(Addition { target: digit.unsigned_abs() as usize, point, negate: digit < 0 })
    });
    let buckets = sum_by_bucket(engine, (1 << (width - 1)) + 1, additions);

    // Running sums cannot be batched. So lay the buckets out as a grid, and run them over its margins alone.
    let column_bits = width / 2;
    let (columns, rows) = (1 << column_bits, (1 << (width - 1 - column_bits)) + 1);
    let filled = buckets.iter().enumerate().filter(|(_, sum)| !sum.is_zero());
    let additions = filled.flat_map(|(index, point)| {
        [index % columns, columns + index / columns].map(|target| Addition { target, point, negate: false })
    });
    let margins = sum_by_bucket(engine, columns + rows, additions);
    weighted(&margins[..columns]) + shifted(weighted(&margins[columns..]), column_bits)
}

/// `Σ index · points[index]`.
fn weighted<P: Point>(points: &[P]) -> P::Curve {
    let [mut running, mut total] = [P::Curve::identity(); 2];
    for point in points.iter().skip(1).rev() {
        running += point;
        total += running;
    }
    total
}

fn shifted<G: Group>(point: G, bits: u32) -> G {
    (0..bits).fold(point, |point, _| point.double())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::curve::FixedBase;
    use blstrs::{G1Affine, G2Affine};
    use group::CurveAffine;
    use rand::{SeedableRng, rngs::ChaCha8Rng};

    fn random(count: usize, seed: u64) -> Vec<Fr> {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        (0..count).map(|_| Fr::random(&mut rng)).collect()
    }

    /// With known logarithms, one plain multiplication gives the answer.
    #[track_caller]
    fn assert_sums(logarithms: &[Fr], scalars: &[Fr]) {
        let expected: Fr = logarithms.iter().zip(scalars).map(|(a, b)| a * b).sum();
        let g1 = FixedBase::<G1Affine>::new(logarithms.len()).multiples(logarithms);
        let g2 = FixedBase::<G2Affine>::new(logarithms.len()).multiples(logarithms);
        for engine in Engine::ALL {
            assert_eq!(msm(engine, g1.par_iter().zip(scalars)), G1Affine::generator() * expected, "{engine:?}");
            assert_eq!(msm(engine, g2.par_iter().zip(scalars)), G2Affine::generator() * expected, "{engine:?}");
        }
    }

    #[test]
    fn random_sums_of_many_lengths_are_right() {
        for count in [0, 1, 2, 33, 700, 3_000] {
            assert_sums(&random(count, 1), &random(count, 2));
        }
    }

    #[test]
    fn scalars_that_all_land_in_one_bucket_are_summed() {
        for scalar in [Fr::ZERO, Fr::ONE, -Fr::ONE, random(1, 3)[0]] {
            assert_sums(&random(1_500, 1), &vec![scalar; 1_500]);
        }
    }

    #[test]
    fn repeated_opposite_and_zero_points_are_summed() {
        let logarithms = [Fr::ONE, Fr::ONE, -Fr::ONE, Fr::ZERO, -Fr::ONE].repeat(40);
        assert_sums(&logarithms, &random(200, 4));
        assert_sums(&logarithms, &random(1, 5).repeat(200));
    }

    #[test]
    fn the_sum_is_the_same_when_many_threads_share_a_window() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(20).build().unwrap();
        pool.install(|| assert_sums(&random(1_000, 1), &random(1_000, 2)));
    }
}
