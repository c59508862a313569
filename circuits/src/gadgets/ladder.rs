//! Multiples on Jubjub in its Montgomery form, `B·y² = x³ + A·x² + x`, in half the constraints.
//!
//! That form's addition fails on two points with the same `x`. Each use below says why it never meets such a pair,
//! whatever the witness, and the last few additions are left to the Edwards form. `r` is the subgroup's order.

use super::{Builder, Num, System, curve};
use crate::{Fr, fr};
use ff::{Field, PrimeField};
use jubjub::{AffinePoint, ExtendedPoint};
use lockstep_primitives::{Word, signature::generator};
use std::{array::from_fn, sync::LazyLock};

const A: u64 = 40_962;
const MINUS_B: u64 = 40_964;
/// The ladder's steps, and how many of them keep its multiple below `r`.
const STEPS: usize = 255;
const SAFE_STEPS: usize = 250;
/// Digits of four bits in a multiple of the generator.
const WINDOWS: usize = 63;

static ORDER: LazyLock<Fr> =
    LazyLock::new(|| Fr::from_bytes_le(&(-jubjub::Fr::one()).to_bytes()).expect("it is the smaller field") + Fr::ONE);

/// For each window `i`, the `(x, y)` of 1, 3, … 15 times `16^i · G`.
static TABLES: LazyLock<Vec<[(Fr, Fr); 8]>> = LazyLock::new(|| {
    let convert = |point: ExtendedPoint| {
        let point = AffinePoint::from(point);
        let (u, v) = (fr(Word(point.get_u())), fr(Word(point.get_v())));
        let y = (Fr::ONE + v) * ((Fr::ONE - v) * u).invert().expect("it is not of small order");
        (y * u, y)
    };
    let bases = std::iter::successors(Some(generator()), |base| Some(base.double().double().double().double()));
    let table = |mut odd: ExtendedPoint| {
        let step = odd.double();
        from_fn(|_| {
            let next = odd + step;
            convert(std::mem::replace(&mut odd, next))
        })
    };
    bases.take(WINDOWS).map(table).collect()
});

/// A point that is not of small order.
struct Point {
    x: Num,
    y: Num,
}

impl Point {
    fn from_edwards(b: &mut Builder<impl System>, point: &curve::Point) -> Self {
        let x = b.div(&(Num::constant(1) + &point.v), &point.v.not());
        Self { y: b.div(&x, &point.u), x }
    }

    /// Only the point of order 2 has `y = 0`, and none has `x = -1`.
    fn to_edwards(&self, b: &mut Builder<impl System>) -> curve::Point {
        let one = Num::constant(1);
        curve::Point { u: b.div(&self.x, &self.y), v: b.div(&(&self.x - &one), &(&self.x + &one)) }
    }

    fn slope_to(&self, b: &mut Builder<impl System>, other: &Self) -> Num {
        b.div(&(&self.y - &other.y), &(&self.x - &other.x))
    }

    /// The `x` of its sum with the point at `x` on the line of this slope.
    fn next_x(&self, b: &mut Builder<impl System>, slope: &Num, x: &Num) -> Num {
        b.mul_sub(&(slope * -Fr::from(MINUS_B)), slope, &(Num::fixed(Fr::from(A)) + &self.x + x))
    }

    /// That sum.
    fn along(&self, b: &mut Builder<impl System>, slope: &Num, x: &Num) -> Self {
        let x = self.next_x(b, slope, x);
        Self { y: b.mul_sub(slope, &(&self.x - &x), &self.y), x }
    }

    /// `(self + other) + self`. The first sum's `y` is never needed.
    fn double_and_add(&self, b: &mut Builder<impl System>, other: &Self) -> Self {
        let first = self.slope_to(b, other);
        let x = self.next_x(b, &first, &other.x);
        let second = b.div(&(&self.y + &self.y), &(&self.x - &x)) - first;
        self.along(b, &second, &x)
    }
}

fn two_to(power: usize) -> Fr {
    Fr::from(2).pow_vartime([power as u64])
}

/// `k · point` for an integer `k` of the prover's choice, and `k` as a field element. An honest `k` is `scalar`.
/// At most two other integers that it can choose are the same element. The point must not be of small order.
pub fn times(b: &mut Builder<impl System>, point: &curve::Point, scalar: Word) -> (curve::Point, Num) {
    // From 2, each step doubles the multiple and adds or takes 1. That ends at an odd number near 2^256, which is
    // made k + 16r by one last addition or none. The whole curve has 8r points, so the 16r changes nothing.
    let even = fr(scalar).is_even().into();
    let half = (fr(scalar) - Fr::ONE - Fr::from(u64::from(even))) * Fr::TWO_INV;
    let signs = (half + *ORDER * Fr::from(8) - two_to(STEPS - 1)).to_bytes_le();
    let mut adds = (0..STEPS).rev().map(|i| signs[i / 8] >> (i % 8) & 1 == 1);

    // The multiple stays between 2 and r - 2, so it is never ±1. Nor is the next one 0, as it would be if the second
    // addition were vertical. The point's order is a multiple of r, so only those would fail.
    let (base, twice) = (Point::from_edwards(b, point), point.double(b));
    let (mut sum, square, mut ys) = (Point::from_edwards(b, &twice), b.mul(&base.y, &base.y), Vec::new());
    for add in adds.by_ref().take(SAFE_STEPS) {
        // One constraint both chooses a sign and applies it. The signs are read off all together below.
        let y = b.alloc("signed y", if add { base.y.value } else { -base.y.value });
        b.enforce("the step is by the point or its negation", &y, &y, &square);
        sum = sum.double_and_add(b, &Point { x: base.x.clone(), y: y.clone() });
        ys.push(y);
    }
    ys.reverse();
    let (mut multiple, mut sum) = (b.div(&Num::pack(&ys), &base.y), sum.to_edwards(b));

    for add in adds {
        let sign = b.flag("sign", add).shl(1) - Num::constant(1);
        let step = curve::Point { u: b.mul(&sign, &point.u), v: point.v.clone() };
        (sum, multiple) = (sum.double(b).add(b, &step), multiple.shl(1) + sign);
    }
    let even = b.flag("even", even);
    let last = curve::Point { u: b.mul(&even, &point.u), v: b.select(&even, &point.v, &Num::constant(1)) };
    (sum.add(b, &last), multiple + even + Num::fixed(two_to(STEPS + 1) - *ORDER * Fr::from(16)))
}

/// A multiple of the generator whose factor the prover knows. An honest one's is `scalar`, which is below `r`.
pub fn generator_times(b: &mut Builder<impl System>, scalar: Word) -> curve::Point {
    // Every digit is odd, from -15 to 15, so their sum is odd: the scalar, or that less r.
    let odd = if fr(scalar).is_odd().into() { fr(scalar) } else { fr(scalar) - *ORDER };
    let nibbles = ((odd + two_to(4 * WINDOWS) - Fr::ONE) * Fr::TWO_INV).to_bytes_le();
    let terms: Vec<_> = (0..WINDOWS).map(|i| entry(b, &TABLES[i], nibbles[i / 2] >> (i % 2 * 4) & 15)).collect();
    let mut terms = terms.into_iter();
    let last = terms.next_back().expect("there are windows").to_edwards(b);
    // A term's factor is greater than that of the sum before it, and the two together are below r.
    let sum = terms.reduce(|sum, term| {
        let slope = sum.slope_to(b, &term);
        sum.along(b, &slope, &term.x)
    });
    sum.expect("there are windows").to_edwards(b).add(b, &last)
}

/// A point of a table, or its negation: for a nibble `n`, the one with the digit `2n - 15`.
fn entry(b: &mut Builder<impl System>, table: &[(Fr, Fr); 8], nibble: u8) -> Point {
    let (x, y) = table[usize::from(if nibble < 8 { 7 - nibble } else { nibble - 8 })];
    let (x, y) = (b.alloc("x", x), b.alloc("y", if nibble < 8 { -y } else { y }));
    let second = b.mul(&x, &x);
    let (third, fourth) = (b.mul(&second, &x), b.mul(&second, &second));
    // Ensures that x is a root of the polynomial with the table's eight, which leaves y just its sign.
    let [first_four, last_four] = [&table[..4], &table[4..]].map(|roots| {
        let times_root =
            |old: [Fr; 5], &(root, _): &(Fr, Fr)| from_fn(|i| if i == 0 { old[0] } else { old[i] - old[i - 1] * root });
        let factors = roots.iter().fold(from_fn(|i| if i == 0 { Fr::ONE } else { Fr::ZERO }), times_root);
        let powers = [&fourth, &third, &second, &x, &Num::constant(1)];
        powers.into_iter().zip(factors).fold(Num::zero(), |sum, (power, factor)| sum + power * factor)
    });
    b.zero_if("the point is in its table", &first_four, &last_four);
    b.enforce("the point is on the curve", &(&y * -Fr::from(MINUS_B)), &y, &(&second * Fr::from(A) + third + &x));
    Point { x, y }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{checker::Checker, word};
    use lockstep_primitives::signature::PublicKey;

    fn key(point: ExtendedPoint) -> PublicKey {
        let point = AffinePoint::from(point);
        PublicKey { u: Word(point.get_u()), v: Word(point.get_v()) }
    }

    /// The scalars at which a digit, a sign or an addition is extreme.
    fn edges() -> Vec<Fr> {
        let near = |x: Fr| [x - Fr::from(2), x - Fr::ONE, x, x + Fr::ONE];
        [Fr::ZERO, *ORDER, ORDER.double(), *ORDER * Fr::from(4), two_to(248), two_to(251), two_to(254)]
            .map(near)
            .concat()
    }

    fn require_point(b: &mut Builder<Checker>, found: &curve::Point, base: ExtendedPoint, scalar: Fr) {
        let bits = scalar.to_bytes_le().into_iter().flat_map(|byte| (0..8).map(move |i| byte >> i & 1 == 1));
        let step = |sum: ExtendedPoint, bit| if bit { sum.double() + base } else { sum.double() };
        let expected = key(bits.rev().fold(ExtendedPoint::identity(), step));
        b.require_equal("u", &found.u, &Num::constant(expected.u));
        b.require_equal("v", &found.v, &Num::constant(expected.v));
    }

    #[test]
    fn a_point_with_any_torsion_is_multiplied_by_the_whole_integer() {
        let points = (2..).filter_map(|v| AffinePoint::from_bytes(Fr::from(v).to_bytes_le()).into_option());
        let mixed = points.map(ExtendedPoint::from).find(|x| !bool::from(x.double().double().is_torsion_free()));
        for (base, scalar) in edges().into_iter().flat_map(|x| [(generator(), x), (mixed.unwrap(), x)]) {
            let checker = Checker::gadget(|b| {
                let point = curve::Point::key(b, key(base));
                let (product, multiple) = times(b, &point, word(scalar));
                b.require_equal("k", &multiple, &Num::fixed(scalar));
                require_point(b, &product, base, scalar);
            });
            assert_eq!(checker.broken(), None, "{scalar:?}");
        }
    }

    #[test]
    fn the_generator_is_multiplied_by_every_scalar_below_its_order() {
        for scalar in edges().into_iter().filter(|scalar| scalar < &*ORDER) {
            let checker = Checker::gadget(|b| {
                let product = generator_times(b, word(scalar));
                require_point(b, &product, generator(), scalar);
            });
            assert_eq!(checker.broken(), None, "{scalar:?}");
        }
    }

    #[test]
    fn a_point_of_another_table_is_refused_although_it_is_on_the_curve() {
        let mut table = TABLES[0];
        table[7] = TABLES[1][0];
        let stranger = Checker::gadget(|b| _ = entry(b, &table, 15));
        let honest = Checker::gadget(|b| _ = entry(b, &TABLES[0], 15));
        assert_eq!(stranger.broken(), None);
        assert_eq!(honest.with_witnesses_of(stranger).broken().as_deref(), Some("the point is in its table"));
    }
}
