//! A signature's commitment on narrow limbs, by the complete formulas of Hisil, Wong, Carter and Dawson.
//!
//! No factor here reaches `8p`, so every product, and with it every coordinate, is below `2p`.

use super::Element;
use crate::{
    Word,
    signature::{PublicKey, Signature},
};
use core::array::from_fn;

const ZERO: Element = Element::from_raw([0; 4]);
const ONE: Element = Element::from_raw([1, 0, 0, 0]);
const TWICE_D: Element =
    Element::from_raw([0x020cbfadac687d62, 0x525afeda6eaf3a4c, 0xebfb240fcd7affa8, 0x552631ce97f45691]);
const GENERATOR: [Element; 2] = [
    Element::from_raw([0x512dfea318d56fe5, 0x04315c657fbe375f, 0x5ed37ee3b172f5ee, 0x3ea5c4673a121ca3]),
    Element::from_raw([0xc10cea38d50c55cb, 0xb9aa6e8e40808413, 0x78f7d30d3f616cb3, 0x57137b83ea6edb4f]),
];
/// `p - 2`, the power that inverts.
const INVERTING: [u64; 4] = [0xfffffffeffffffff, 0x53bda402fffe5bfe, 0x3339d80809a1d805, 0x73eda753299d7d48];

/// The point `(u/z, v/z)`, where `t[0] · t[1] = u·v/z`. A doubling never needs that product.
#[derive(Clone, Copy)]
struct Point {
    u: Element,
    v: Element,
    z: Element,
    t: [Element; 2],
}

/// A point as an addition takes it: `v + u`, `v - u`, `2z` and `2d·t`.
type Addend = [Element; 4];

impl Point {
    fn affine([u, v]: [Element; 2]) -> Self {
        Self { u, v, z: ONE, t: [u, v] }
    }

    /// The step that both formulas end with.
    fn complete([e, f, g, h]: [Element; 4]) -> Self {
        Self { u: e.times(&f), v: g.times(&h), z: f.times(&g), t: [e, h] }
    }

    fn addend(&self) -> Addend {
        let Self { u, v, z, t } = self;
        [v.plus(u), v.minus(u), z.plus(z), t[0].times(&t[1]).times(&TWICE_D)]
    }

    fn add(&self, [sum, difference, twice_z, twice_dt]: &Addend) -> Self {
        let Self { u, v, z, t } = self;
        let (a, b) = (v.minus(u).times(difference), v.plus(u).times(sum));
        let (c, d) = (t[0].times(&t[1]).times(twice_dt), z.times(twice_z));
        Self::complete([b.minus(&a), d.minus(&c), d.plus(&c), b.plus(&a)])
    }

    fn double(&self) -> Self {
        let (a, b, zz) = (self.u.square(), self.v.square(), self.z.square());
        let (g, h) = (a.minus(&b), a.plus(&b));
        Self::complete([h.minus(&self.u.plus(&self.v).square()), zz.plus(&zz).plus(&g), g, h])
    }
}

/// `s·G - c·key`, for a key on the curve. Its time depends on the scalars, which are public.
pub fn commitment(&Signature { key, c, s }: &Signature) -> PublicKey {
    let identity = Point::affine([ZERO, ONE]);
    let tables = [(GENERATOR, s), ([-key.u.0, key.v.0].map(Element::from_scalar), c)].map(|(point, scalar)| {
        let (step, mut multiple) = (Point::affine(point).addend(), identity);
        let multiples: [Addend; 15] = from_fn(|_| {
            multiple = multiple.add(&step);
            multiple.addend()
        });
        (multiples, scalar.0.to_bytes())
    });
    let sum = (0..64).rev().fold(identity, |sum, nibble| {
        tables.iter().fold(sum.double().double().double().double(), |sum, (multiples, scalar)| {
            match scalar[nibble / 2] >> (nibble % 2 * 4) & 15 {
                0 => sum,
                digit => sum.add(&multiples[usize::from(digit) - 1]),
            }
        })
    });
    let inverse = (0..255).rev().fold(ONE, |power, bit| match INVERTING[bit / 64] >> (bit % 64) & 1 {
        0 => power.square(),
        _ => power.square().times(&sum.z),
    });
    let [u, v] = [sum.u, sum.v].map(|coordinate| Word(coordinate.times(&inverse).to_scalar()));
    PublicKey { u, v }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signature::{self, SecretKey};
    use bls12_381::Scalar;

    #[test]
    fn it_agrees_with_the_wide_form_on_edge_scalars_and_on_keys_outside_the_subgroup() {
        let edges = [Word::ZERO, Word::from(1), Word::from(u128::MAX), Word(-Scalar::one())];
        for seed in 0..8 {
            let signed = SecretKey::from_seed(&[seed; 32]).sign(Word::from(7));
            // Negating both coordinates adds the point of order 2.
            for key in [signed.key, PublicKey { u: Word(-signed.key.u.0), v: Word(-signed.key.v.0) }] {
                let pairs = edges.iter().flat_map(|&c| edges.map(|s| (c, s))).chain([(signed.c, signed.s)]);
                for signature in pairs.map(|(c, s)| Signature { key, c, s }) {
                    assert_eq!(commitment(&signature), signature::commitment(&signature));
                }
            }
        }
    }
}
