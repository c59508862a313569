//! A batch of affine additions. Each lane is a chain of Montgomery's trick, and the eight share one inversion.
//!
//! A coordinate is its value times 2^384, and a product in lanes is divided by 2^416. Slopes are held times 2^400, so
//! that their squares are coordinates again. That radix is so far above the modulus `p` that every product here is
//! below `2p`.

use super::{
    Job, LANES, Vector,
    limbs::{Limbs, P},
};
use crate::{
    curve::{Addition, Point, divide_rises_by_runs},
    raw::Coordinate,
};
use std::array::from_fn;

/// A slope times a coordinate lacks so many bits of being a coordinate.
const SLOPE_SHIFT: usize = 16;
/// The inverses are of this number, which gives slopes their factor: 2^(384 + 384 + 48 - 416).
const NUMERATOR: u64 = 1 << 48;

/// Additions whose targets all differ. No point is the identity, and no two that are added share their `x`.
pub struct Chords<'a, P> {
    pub sums: &'a mut [P],
    pub additions: &'a [Addition<'a, P>],
}

impl<G: Point> Job for Chords<'_, G> {
    #[inline(always)]
    fn run<V: Vector>(self) {
        match G::Base::DEGREE {
            1 => self.add::<V, 1>(),
            _ => self.add::<V, 2>(),
        }
    }
}

impl<G: Point> Chords<'_, G> {
    #[inline(always)]
    fn add<V: Vector, const D: usize>(self) {
        let Self { sums, additions } = self;
        // Any start will do that is not zero.
        let mut product = Element::<V, D>::gather([G::generator().xy().0; LANES]);
        let mut kept = Vec::with_capacity(additions.len().div_ceil(LANES));
        for group in additions.chunks(LANES) {
            // Spare lanes repeat the last addition.
            let group: [_; LANES] = from_fn(|lane| group[lane.min(group.len() - 1)]);
            let (first, second) = (group.map(|x| sums[x.target].xy()), group.map(|x| x.point.xy()));
            let (x1, y1) = (Element::gather(first.map(|xy| xy.0)), Element::gather(first.map(|xy| xy.1)));
            let (x2, y2) = (Element::gather(second.map(|xy| xy.0)), Element::gather(second.map(|xy| xy.1)));
            let y2 = y2.negated_if(V::load(&group.map(|x| u64::from(x.negate) << 63)));
            let (run, rise) = (x2.sub(x1).lift(1), y2.sub(y1).lift(2));
            kept.push([run, rise.times(&product), x1, y1]);
            product = run.times(&product);
        }

        let mut ends = [[G::Base::small(NUMERATOR); 2]; LANES];
        let products = product.reduced().scatter();
        for (lane, [end, _]) in ends.iter_mut().enumerate() {
            Element::store(&products, lane, end);
        }
        divide_rises_by_runs(&mut ends);
        let mut inverse = Element::gather(ends.each_ref().map(|[_, inverse]| inverse));

        for (group, [run, rise, x1, y1]) in additions.chunks(LANES).zip(&kept).rev() {
            let slope = rise.times(&inverse);
            inverse = run.times(&inverse);
            // x₃ = slope² - x₁ - x₂, where x₂ = x₁ + run - p. y₃ = slope · (x₁ - x₃) - y₁.
            let x3 = slope.squared().sub(*x1).sub(*x1).sub(*run).lift(3).reduced();
            let y3 = x1.sub(x3).lift(1).shl(SLOPE_SHIFT).times(&slope).sub(*y1).lift(1).reduced();
            let (x3, y3) = (x3.scatter(), y3.scatter());
            for (lane, addition) in group.iter().enumerate() {
                let (x, y) = sums[addition.target].xy_mut();
                Element::store(&x3, lane, x);
                Element::store(&y3, lane, y);
            }
        }
    }
}

/// Eight coordinates of `D` parts: one in G1, and two in G2, where the second is a multiple of `√-1`.
#[derive(Clone, Copy)]
struct Element<V, const D: usize>([Limbs<V, 8>; D]);

impl<V: Vector, const D: usize> Element<V, D> {
    #[inline(always)]
    fn gather(coordinates: [&impl Coordinate; LANES]) -> Self {
        let mut parts = [Limbs::zero(); D];
        for (k, part) in parts.iter_mut().enumerate() {
            *part = Limbs::gather(coordinates.map(|x| &x.parts()[k].l));
        }
        Self(parts)
    }

    #[inline(always)]
    fn scatter(self) -> [[V; LANES]; D] {
        let mut parts = [[V::splat(0); LANES]; D];
        for (k, part) in parts.iter_mut().enumerate() {
            *part = self.0[k].scatter::<6>();
        }
        parts
    }

    #[inline(always)]
    fn store(scattered: &[[V; LANES]; D], lane: usize, to: &mut impl Coordinate) {
        for (part, to) in scattered.iter().zip(to.parts_mut()) {
            part[lane].store(&mut to.l);
        }
    }

    #[inline(always)]
    fn sub(mut self, other: Self) -> Self {
        for k in 0..D {
            self.0[k] = self.0[k].sub(other.0[k]);
        }
        self
    }

    #[inline(always)]
    fn negated_if(mut self, sign: V) -> Self {
        for part in &mut self.0 {
            *part = part.unless(sign, Limbs::zero().sub(*part));
        }
        self
    }

    /// Makes it normal, with enough multiples of `p` that it is not negative.
    #[inline(always)]
    fn lift(mut self, factor: u64) -> Self {
        for part in &mut self.0 {
            *part = part.add(Limbs::multiple(factor, &P)).normal();
        }
        self
    }

    /// From below `4p` to below `p`.
    #[inline(always)]
    fn reduced(mut self) -> Self {
        for part in &mut self.0 {
            *part = part.reduce(2, &P).reduce(1, &P);
        }
        self
    }

    #[inline(always)]
    fn shl(mut self, bits: usize) -> Self {
        for part in &mut self.0 {
            *part = part.shl(bits);
        }
        self
    }

    /// `other` must be below `2p`.
    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        let (a, b, mut product) = (&self.0, &other.0, *self);
        if D == 1 {
            product.0[0] = Limbs::dot([(&a[0], &b[0])], &P);
        } else {
            let negated = Limbs::multiple(2, &P).sub(b[D - 1]).normal();
            product.0[0] = Limbs::dot([(&a[0], &b[0]), (&a[D - 1], &negated)], &P);
            product.0[D - 1] = Limbs::dot([(&a[0], &b[D - 1]), (&a[D - 1], &b[0])], &P);
        }
        product
    }

    /// It must be below `2p`.
    #[inline(always)]
    fn squared(mut self) -> Self {
        if D == 1 {
            self.0[0] = self.0[0].square(&P);
            return self;
        }
        let (real, imaginary) = (self.0[0], self.0[D - 1]);
        let difference = real.sub(imaginary).add(Limbs::multiple(2, &P)).normal();
        self.0[0] = Limbs::dot([(&real.add(imaginary).normal(), &difference)], &P);
        self.0[D - 1] = Limbs::dot([(&real.shl(1), &imaginary)], &P);
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Engine, curve::Adder};
    use blstrs::{G1Affine, G2Affine};

    /// Words at which carries and reductions go wrong. The formula does not need its points to be on the curve.
    fn edges() -> Vec<[u64; 6]> {
        let mut last = blst::blst_fp { l: [1, 0, 0, 0, 0, 0] };
        last.negate_if(true);
        let (mut below, top) = (last.l, last.l[5]);
        below[0] -= 1;
        let full = |words: usize| from_fn(|i| if i < words { u64::MAX } else { 0 });
        let mut high = full(6);
        high[5] = top - 1;
        let small = [1, 2, (1 << 52) - 1, 1 << 52].map(|low| [low, 0, 0, 0, 0, 0]);
        [&small[..], &[full(0), full(1), full(3), full(5), high, [0, 0, 0, 0, 0, top], below, last.l]].concat()
    }

    fn engines_agree<G: Point>() {
        let edges = edges();
        // The digits of a case choose its four coordinates, and a second part follows from the first.
        let point = |case: usize| {
            let mut point = G::generator();
            let (x, y) = point.xy_mut();
            for (coordinate, digit) in [(x, case), (y, case / edges.len())] {
                for (k, part) in coordinate.parts_mut().iter_mut().enumerate() {
                    part.l = edges[(digit + k * case / 7) % edges.len()];
                }
            }
            point
        };
        let cases = 0..edges.len().pow(2);
        let pairs = cases.clone().flat_map(|a| cases.clone().map(move |b| (point(a), point(b))));
        let (sums, others): (Vec<_>, Vec<_>) = pairs.filter(|(a, b)| !a.xy().0.equals(b.xy().0)).unzip();
        for negate in [false, true] {
            let [scalar, vector, portable] = Engine::ALL.map(|engine| {
                let additions = others.iter().enumerate().map(|(target, point)| Addition { target, point, negate });
                let mut sums = sums.clone();
                Adder::new(engine).add(&mut sums, additions.collect());
                sums
            });
            let same = |a: &G, b: &G| a.xy().0.equals(b.xy().0) && a.xy().1.equals(b.xy().1);
            assert!([vector, portable].iter().all(|other| other.iter().zip(&scalar).all(|(a, b)| same(a, b))));
        }
    }

    #[test]
    fn every_engine_gives_the_same_words_for_coordinates_at_the_edges() {
        engines_agree::<G1Affine>();
        engines_agree::<G2Affine>();
    }
}
