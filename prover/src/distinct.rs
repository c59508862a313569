//! Groups variables by value, so that each value is multiplied once.
//!
//! A chunk's witness repeats itself: one step opens the top of the path that the step before it wrote, and every
//! idle stage hashes the same zeros. A repeat then costs one addition in place of sixteen.

use crate::{
    Engine,
    curve::{Addition, Point, sum_by_bucket},
};
use ff::Field;
use lockstep_circuits::Fr;
use std::collections::HashMap;

/// An assignment, as its distinct values and each variable's place among them.
pub struct Distinct {
    /// The first is zero.
    pub values: Vec<Fr>,
    places: Vec<u32>,
}

impl Distinct {
    pub fn new(assignment: &[Fr]) -> Self {
        let limbs = |value: Fr| blst::blst_fr::from(value).l;
        let (mut values, mut known) = (vec![Fr::ZERO], HashMap::with_capacity(assignment.len()));
        known.insert(limbs(Fr::ZERO), 0);
        let place = |&value: &Fr| {
            *known.entry(limbs(value)).or_insert_with(|| {
                values.push(value);
                values.len() as u32 - 1
            })
        };
        let places = assignment.iter().map(place).collect();
        Self { values, places }
    }

    /// For each value other than zero, the sum of the points of the variables that have it.
    pub fn merge<P: Point>(&self, engine: Engine, points: &[P], variables: impl IntoIterator<Item = usize>) -> Vec<P> {
        let addition =
            |(point, variable): (_, usize)| Addition { target: self.places[variable] as usize, point, negate: false };
        let additions = points.iter().zip(variables).map(addition);
        sum_by_bucket(engine, self.values.len(), additions.filter(|addition| addition.target != 0))
    }
}
