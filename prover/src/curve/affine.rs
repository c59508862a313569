//! Affine additions that share one inversion: six multiplications each, against ten or more in projective form.

use super::{Coordinate, Point};
use crate::{Engine, lanes::Chords};
use group::Curve;

/// How many additions to do at once: enough to hide the inversion, and few enough to stay in the cache.
pub const BATCH: usize = 512;
/// With fewer additions, it costs more to join the lanes than they save.
const FEWEST_IN_LANES: usize = 16;

/// `sums[target] += point`, or `-=`.
#[derive(Clone, Copy)]
pub struct Addition<'a, P> {
    pub target: usize,
    pub point: &'a P,
    pub negate: bool,
}

/// Scratch space for batches of additions.
pub struct Adder<P: Point> {
    engine: Engine,
    /// A run and a rise for each addition, which become its `x` and its slope.
    scratch: Vec<[P::Base; 2]>,
}

impl<P: Point> Adder<P> {
    pub fn new(engine: Engine) -> Self {
        Self { engine, scratch: Vec::new() }
    }

    /// `sums[i] += others[i]`.
    pub fn add_each(&mut self, sums: &mut [P], others: &[P]) {
        let additions = others[..sums.len()].iter().enumerate();
        self.add(sums, additions.map(|(target, point)| Addition { target, point, negate: false }).collect());
    }

    /// Does additions, of any points, whose targets all differ.
    ///
    /// It makes many short passes, so that neighbouring operations are independent and the processor overlaps them.
    pub fn add(&mut self, sums: &mut [P], mut additions: Vec<Addition<P>>) {
        additions.retain(|addition| !add_without_chord(&mut sums[addition.target], addition));
        if additions.len() >= FEWEST_IN_LANES && self.engine.run(Chords { sums, additions: &additions }) {
            return;
        }
        if self.scratch.len() < additions.len() {
            self.scratch.resize(additions.len(), Default::default());
        }
        let scratch = &mut self.scratch[..additions.len()];

        for (addition, [run, rise]) in additions.iter().zip(&mut *scratch) {
            let ((x1, y1), (x2, y2)) = (sums[addition.target].xy(), addition.point.xy());
            if addition.negate {
                run.set_difference(x1, x2);
                rise.set_sum(y1, y2);
            } else {
                run.set_difference(x2, x1);
                rise.set_difference(y2, y1);
            }
        }
        divide_rises_by_runs(scratch);
        // x₃ = slope² - x₁ - x₂, and y₃ = slope · (x₁ - x₃) - y₁.
        scratch.iter_mut().for_each(|[x3, slope]| x3.set_square(slope));
        for (addition, [x3, _]) in additions.iter().zip(&mut *scratch) {
            let (x1, _) = sums[addition.target].xy_mut();
            x3.subtract(x1);
            x3.subtract(addition.point.xy().0);
            x1.subtract(x3);
        }
        for (addition, [_, slope]) in additions.iter().zip(&mut *scratch) {
            slope.multiply(sums[addition.target].xy().0);
        }
        for (addition, [x3, product]) in additions.iter().zip(scratch) {
            let (x, y) = sums[addition.target].xy_mut();
            *x = *x3;
            y.subtract_from(product);
        }
    }
}

/// Does the addition, and says so, if either point is the identity or they share their `x`.
#[inline(always)]
fn add_without_chord<P: Point>(sum: &mut P, &Addition { point, negate, .. }: &Addition<P>) -> bool {
    if point.is_zero() {
        return true;
    }
    if sum.is_zero() {
        *sum = *point;
        sum.xy_mut().1.negate_if(negate);
        return true;
    }
    // Equal or opposite points are too rare to be worth a batched formula.
    let vertical = sum.xy().0.equals(point.xy().0);
    if vertical {
        *sum = if negate { sum.to_curve() - point } else { sum.to_curve() + point }.to_affine();
    }
    vertical
}

/// Montgomery's trick, with each rise taking up the product of the runs before it. No run is zero.
pub fn divide_rises_by_runs<F: Coordinate>(pairs: &mut [[F; 2]]) {
    let Some(([first_run, first_rise], rest)) = pairs.split_first_mut() else { return };
    let mut product = *first_run;
    for [run, rise] in &mut *rest {
        rise.multiply(&product);
        product.multiply(run);
    }
    let mut inverse = product.inverse();
    for [run, rise] in rest.iter_mut().rev() {
        rise.multiply(&inverse);
        inverse.multiply(run);
    }
    first_rise.multiply(&inverse);
}

#[cfg(test)]
mod tests {
    use super::*;
    use blstrs::{G1Affine, G2Affine};
    use lockstep_circuits::Fr;

    fn adds_every_pair<P: Point>(engine: Engine) {
        let multiple = |n: i64| (P::generator() * (Fr::from((n + 3) as u64) - Fr::from(3))).to_affine();
        let pairs: Vec<_> = (-3..=3).flat_map(|a| (-3..=3).map(move |b| (a, b))).collect();
        let (mut sums, others): (Vec<_>, Vec<_>) = pairs.iter().map(|&(a, b)| (multiple(a), multiple(b))).unzip();
        let mut differences = sums.clone();
        Adder::new(engine).add_each(&mut sums, &others);
        let subtractions = others.iter().enumerate().map(|(target, point)| Addition { target, point, negate: true });
        Adder::new(engine).add(&mut differences, subtractions.collect());
        for ((sum, difference), (a, b)) in sums.iter().zip(differences).zip(pairs) {
            assert_eq!(sum.to_curve(), multiple(a).to_curve() + multiple(b), "{a} + {b}");
            assert_eq!(difference.to_curve(), multiple(a).to_curve() - multiple(b), "{a} - {b}");
        }
    }

    #[test]
    fn equal_opposite_and_zero_points_add_like_any_others() {
        Engine::ALL.into_iter().for_each(adds_every_pair::<G1Affine>);
        Engine::ALL.into_iter().for_each(adds_every_pair::<G2Affine>);
    }
}
