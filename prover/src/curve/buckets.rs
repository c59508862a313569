//! Sums points by bucket, in full batches however unevenly the points fall.

use super::{
    Coordinate, Point,
    affine::{Adder, Addition, BATCH},
};
use crate::{Engine, raw::prefetch};

/// The sum of each of `count` buckets, which are the additions' targets.
pub fn sum_by_bucket<'a, P: Point>(
    engine: Engine,
    count: usize,
    additions: impl Iterator<Item = Addition<'a, P>>,
) -> Vec<P> {
    let (mut sums, mut adder, mut overflow) =
        (vec![P::identity(); count], Adder::new(engine), Overflow::new(engine, count));
    let (mut batch, mut in_batch) = (Vec::with_capacity(BATCH), vec![false; count]);
    additions.for_each(|addition| {
        if std::mem::replace(&mut in_batch[addition.target], true) {
            return overflow.add(addition);
        }
        prefetch(&sums[addition.target]);
        prefetch(addition.point);
        batch.push(addition);
        if batch.len() == BATCH {
            batch.iter().for_each(|addition| in_batch[addition.target] = false);
            adder.add(&mut sums, std::mem::replace(&mut batch, Vec::with_capacity(BATCH)));
        }
    });
    adder.add(&mut sums, batch);
    for rest in overflow.finish().chunks(BATCH) {
        adder.add(
            &mut sums,
            rest.iter().map(|&(target, ref point)| Addition { target, point, negate: false }).collect(),
        );
    }
    sums
}

/// Sums the points whose bucket was in the batch already. One that finds another waiting for the same bucket pairs
/// off with it, and their sum arrives later like any other point. So no addition in a batch waits for another.
struct Overflow<P: Point> {
    /// The points without a partner, with their buckets, and for each bucket its place among them.
    waiting: Vec<(usize, P)>,
    places: Vec<Option<u32>>,
    /// The batch: each pair's bucket, and its two points.
    targets: Vec<usize>,
    left: Vec<P>,
    right: Vec<P>,
    adder: Adder<P>,
}

impl<P: Point> Overflow<P> {
    fn new(engine: Engine, count: usize) -> Self {
        let (waiting, places) = (Vec::new(), vec![None; count]);
        Self { waiting, places, targets: Vec::new(), left: Vec::new(), right: Vec::new(), adder: Adder::new(engine) }
    }

    fn add(&mut self, Addition { target, point, negate }: Addition<P>) {
        let mut point = *point;
        if negate {
            point.xy_mut().1.negate_if(true);
        }
        self.arrive(target, point);
        while self.targets.len() == BATCH {
            self.flush();
        }
    }

    fn arrive(&mut self, target: usize, point: P) {
        let Some(place) = self.places[target].take() else {
            self.places[target] = Some(self.waiting.len() as u32);
            return self.waiting.push((target, point));
        };
        let (_, partner) = self.waiting.swap_remove(place as usize);
        if let Some(&(moved, _)) = self.waiting.get(place as usize) {
            self.places[moved] = Some(place);
        }
        self.targets.push(target);
        self.left.push(partner);
        self.right.push(point);
    }

    fn flush(&mut self) {
        let targets = std::mem::replace(&mut self.targets, Vec::with_capacity(BATCH));
        let mut sums = std::mem::replace(&mut self.left, Vec::with_capacity(BATCH));
        self.adder.add_each(&mut sums, &self.right);
        self.right.clear();
        targets.into_iter().zip(sums).for_each(|(target, sum)| self.arrive(target, sum));
    }

    /// At most one point for each bucket.
    fn finish(mut self) -> Vec<(usize, P)> {
        while !self.targets.is_empty() {
            self.flush();
        }
        self.waiting
    }
}
