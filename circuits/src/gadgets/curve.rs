//! Jubjub in twisted Edwards form. The addition law is complete, so no point on the curve is a special case.

use super::{Builder, Num, System};
use crate::{Fr, fr};
use ff::Field;
use jubjub::{AffinePoint, ExtendedPoint};
use lockstep_primitives::{
    Word,
    signature::{PublicKey, generator},
};
use std::sync::LazyLock;

/// Bits of a scalar below the subgroup's order.
const SCALAR_BITS: usize = 252;

static D: LazyLock<Fr> = LazyLock::new(|| -Fr::from(10240) * Fr::from(10241).invert().expect("it is not zero"));

/// 0 to 3 times `4^i · G`, for each pair of a scalar's bits.
static GENERATOR_WINDOWS: LazyLock<Vec<[Point; 4]>> = LazyLock::new(|| {
    let bases = std::iter::successors(Some(generator()), |base| Some(base.double().double()));
    let window = |base: ExtendedPoint| [ExtendedPoint::identity(), base, base.double(), base.double() + base];
    bases.take(SCALAR_BITS / 2).map(|base| window(base).map(Point::constant)).collect()
});

/// A point on the curve.
#[derive(Clone)]
pub struct Point {
    /// The first coordinate.
    pub u: Num,
    /// The second coordinate.
    pub v: Num,
}

/// The bits of a scalar below the subgroup's order, so that each multiple of `G` has one scalar.
pub fn scalar(b: &mut Builder<impl System>, value: Word) -> Vec<Num> {
    let bits = b.bits("scalar", value, SCALAR_BITS);
    b.require_at_most("the scalar is canonical", &bits, &(-jubjub::Fr::one()).to_bytes());
    bits
}

impl Point {
    /// A witness key: on the curve, and not of small order.
    pub fn key(b: &mut Builder<impl System>, key: PublicKey) -> Self {
        let point = Self { u: b.witness("key u", key.u), v: b.witness("key v", key.v) };
        let (uu, vv) = (b.mul(&point.u, &point.u), b.mul(&point.v, &point.v));
        b.enforce("the key is on the curve", &(&uu * *D), &vv, &(&vv - &uu - Num::constant(1)));
        // The points with u = 0 are those of order 1 and 2, and the cofactor is 8.
        let fourfold = point.double(b).double(b);
        let small = b.is_zero(&fourfold.u);
        b.require_equal("the key is not of small order", &small, &Num::zero());
        point
    }

    /// `scalar · G`, for bits from [`scalar`].
    pub fn generator_times(b: &mut Builder<impl System>, scalar: &[Num]) -> Self {
        let terms: Vec<_> =
            scalar.chunks(2).zip(&*GENERATOR_WINDOWS).map(|(bits, table)| lookup(b, bits, table)).collect();
        terms.into_iter().reduce(|sum, term| sum.add(b, &term)).unwrap_or_else(Self::identity)
    }

    /// `scalar · self`, for bits given lowest first.
    pub fn times(&self, b: &mut Builder<impl System>, scalar: &[Num]) -> Self {
        let twice = self.double(b);
        let table = [Self::identity(), self.clone(), twice.clone(), twice.add(b, self)];
        let terms: Vec<_> = scalar.chunks(2).rev().map(|bits| lookup(b, bits, &table)).collect();
        terms.into_iter().reduce(|sum, term| sum.double(b).double(b).add(b, &term)).unwrap_or_else(Self::identity)
    }

    /// `-self`.
    pub fn negated(&self) -> Self {
        Self { u: Num::zero() - &self.u, v: self.v.clone() }
    }

    /// `self + other`.
    pub fn add(&self, b: &mut Builder<impl System>, other: &Self) -> Self {
        let all = b.mul(&(&self.u + &self.v), &(&other.u + &other.v));
        let crossed = [b.mul(&self.u, &other.v), b.mul(&self.v, &other.u)];
        Self::from_products(b, &all, crossed.each_ref())
    }

    pub(super) fn double(&self, b: &mut Builder<impl System>) -> Self {
        let sum = &self.u + &self.v;
        let (all, crossed) = (b.mul(&sum, &sum), b.mul(&self.u, &self.v));
        Self::from_products(b, &all, [&crossed, &crossed])
    }

    /// The sum of two points, from `(u1 + v1)(u2 + v2)`, `u1·v2` and `v1·u2`.
    fn from_products(b: &mut Builder<impl System>, all: &Num, [first, second]: [&Num; 2]) -> Self {
        let twist = b.mul(&(first * *D), second);
        Self {
            u: b.div(&(first + second), &(Num::constant(1) + &twist)),
            v: b.div(&(all - first - second), &twist.not()),
        }
    }

    fn identity() -> Self {
        Self::constant(ExtendedPoint::identity())
    }

    fn constant(point: ExtendedPoint) -> Self {
        let point = AffinePoint::from(point);
        Self { u: Num::fixed(fr(Word(point.get_u()))), v: Num::fixed(fr(Word(point.get_v()))) }
    }
}

/// The entry of `table` at the index with these bits, lowest first.
fn lookup(b: &mut Builder<impl System>, bits: &[Num], table: &[Point]) -> Point {
    let Some((top, lower)) = bits.split_last() else { return table[0].clone() };
    let (no, yes) = (lookup(b, lower, table), lookup(b, lower, &table[1 << lower.len()..]));
    Point { u: b.select(top, &yes.u, &no.u), v: b.select(top, &yes.v, &no.v) }
}
