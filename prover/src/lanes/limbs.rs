//! Eight numbers of `N` limbs of 52 bits, and Montgomery's multiplication on them.
//!
//! A number is *normal* if it is not negative and each limb is below 2^52. Sums and differences leave that form, and
//! [`Limbs::normal`] restores it. Nothing is reduced by the modulus unless it is asked for.

use super::{LANES, Vector};

const BITS: usize = 52;
const MASK: u64 = (1 << BITS) - 1;
const MOST_LIMBS: usize = 8;

/// Repeats a statement for each of the `N` limbs. Unrolled, a shift of limbs only renames registers.
macro_rules! each_limb {
    ($index:ident => $body:expr) => {
        each_limb!($index => $body; 0 1 2 3 4 5 6 7)
    };
    ($index:ident => $body:expr; $($limb:literal)*) => {{
        $(if let Some($index) = Some($limb).filter(|&limb: &usize| limb < N) { $body })*
    }};
}

pub struct Modulus<const N: usize> {
    limbs: [u64; N],
    /// `-1 / modulus`, modulo 2^52.
    inverse: u64,
}

/// The modulus of the coordinates.
pub const P: Modulus<8> = Modulus {
    limbs: [
        0xeffffffffaaab,
        0xfeb153ffffb9f,
        0x6b0f6241eabff,
        0x12bf6730d2a0f,
        0x764774b84f385,
        0x1ba7b6434bacd,
        0x1ea397fe69a4b,
        0x1a011,
    ],
    inverse: 0x3fffcfffcfffd,
};
/// The modulus of the scalars.
pub const R: Modulus<5> = Modulus {
    limbs: [0xfffff00000001, 0x2fffe5bfefff, 0x9a1d80553bda4, 0x7d483339d8080, 0x73eda753299d],
    inverse: 0xffffeffffffff,
};

/// Each vector holds one limb of all eight numbers, the lowest first.
#[derive(Clone, Copy)]
pub struct Limbs<V, const N: usize>([V; N]);

/// Swaps rows with columns, in three rounds that each swap the corners of squares.
#[inline(always)]
fn transpose<V: Vector>(mut rows: [V; LANES]) -> [V; LANES] {
    const ROUNDS: [(usize, [u64; LANES], [u64; LANES]); 3] = [
        (1, [0, 8, 2, 10, 4, 12, 6, 14], [1, 9, 3, 11, 5, 13, 7, 15]),
        (2, [0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]),
        (4, [0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15]),
    ];
    for (step, upper, lower) in ROUNDS {
        for i in 0..LANES {
            if i & step == 0 {
                (rows[i], rows[i + step]) = (rows[i].pick(rows[i + step], upper), rows[i].pick(rows[i + step], lower));
            }
        }
    }
    rows
}

impl<V: Vector, const N: usize> Limbs<V, N> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self([V::splat(0); N])
    }

    /// A small multiple of a modulus, in every lane. It is normal only if it is the modulus itself.
    #[inline(always)]
    pub fn multiple(factor: u64, modulus: &Modulus<N>) -> Self {
        let mut multiple = Self::zero();
        for i in 0..N {
            multiple.0[i] = V::splat(factor * modulus.limbs[i]);
        }
        multiple
    }

    /// From eight numbers of `W` words.
    #[inline(always)]
    pub fn gather<const W: usize>(numbers: [&[u64; W]; LANES]) -> Self {
        let (mut rows, mut limbs) = ([V::splat(0); LANES], Self::zero());
        for lane in 0..LANES {
            rows[lane] = V::load(numbers[lane]);
        }
        let words = transpose(rows);
        for i in 0..N {
            let (word, shift) = (BITS * i / 64, BITS * i % 64);
            let mut limb = words[word].shr(shift);
            if shift + BITS > 64 && word + 1 < W {
                limb = limb.or(words[word + 1].shl(64 - shift));
            }
            limbs.0[i] = limb.and(V::splat(MASK));
        }
        limbs
    }

    /// Each of the eight numbers as a vector of its `W` words. They must be normal, and fit.
    #[inline(always)]
    pub fn scatter<const W: usize>(self) -> [V; LANES] {
        let mut words = [V::splat(0); LANES];
        for i in 0..N {
            let (word, shift) = (BITS * i / 64, BITS * i % 64);
            words[word] = words[word].or(self.0[i].shl(shift));
            if shift + BITS > 64 && word + 1 < W {
                words[word + 1] = self.0[i].shr(64 - shift);
            }
        }
        transpose(words)
    }

    #[inline(always)]
    pub fn add(mut self, other: Self) -> Self {
        for i in 0..N {
            self.0[i] = self.0[i].add(other.0[i]);
        }
        self
    }

    #[inline(always)]
    pub fn sub(mut self, other: Self) -> Self {
        for i in 0..N {
            self.0[i] = self.0[i].sub(other.0[i]);
        }
        self
    }

    /// `other` in the lanes where `sign` is negative.
    #[inline(always)]
    pub fn unless(mut self, sign: V, other: Self) -> Self {
        for i in 0..N {
            self.0[i] = sign.if_negative(other.0[i], self.0[i]);
        }
        self
    }

    /// Passes the carries up. A negative number is left with a negative top limb.
    #[inline(always)]
    pub fn normal(mut self) -> Self {
        for i in 1..N {
            self.0[i] = self.0[i].add(self.0[i - 1].shr_signed(BITS));
            self.0[i - 1] = self.0[i - 1].and(V::splat(MASK));
        }
        self
    }

    /// A normal number times `2^bits`, which must fit.
    #[inline(always)]
    pub fn shl(mut self, bits: usize) -> Self {
        let mut carry = V::splat(0);
        for i in 0..N {
            (self.0[i], carry) = (self.0[i].shl(bits).and(V::splat(MASK)).or(carry), self.0[i].shr(BITS - bits));
        }
        self
    }

    /// Takes so many times the modulus from each normal number that is no less.
    #[inline(always)]
    pub fn reduce(self, factor: u64, modulus: &Modulus<N>) -> Self {
        let less = self.sub(Self::multiple(factor, modulus)).normal();
        less.unless(less.0[N - 1], self)
    }

    /// The sum of the products of some normal numbers, over `2^(52·N)`. The result is normal. It is congruent to that
    /// quotient, and above it by less than the modulus.
    #[inline(always)]
    pub fn dot<const K: usize>(pairs: [(&Self, &Self); K], modulus: &Modulus<N>) -> Self {
        // A column sums `2·N·(K + 1)` terms of 52 bits, so it needs no carry until the end.
        let mut sum = Self::zero();
        each_limb!(i => {
            let mut top = V::splat(0);
            for (a, b) in pairs {
                sum.add_row(&mut top, a, b.0[i]);
            }
            sum.divide(top, modulus);
        });
        sum.normal()
    }

    /// The same for a number's square. A product of two different limbs comes up twice, and is made once.
    #[inline(always)]
    pub fn square(&self, modulus: &Modulus<N>) -> Self {
        let mut columns = [V::splat(0); 2 * MOST_LIMBS];
        each_limb!(i => each_limb!(j => if i < j {
            columns[i + j] = columns[i + j].add_low(self.0[i], self.0[j]);
            columns[i + j + 1] = columns[i + j + 1].add_high(self.0[i], self.0[j]);
        }));
        let mut sum = Self::zero();
        each_limb!(i => {
            columns[2 * i] = columns[2 * i].shl(1).add_low(self.0[i], self.0[i]);
            columns[2 * i + 1] = columns[2 * i + 1].shl(1).add_high(self.0[i], self.0[i]);
            sum.0[i] = columns[i];
        });
        each_limb!(i => sum.divide(columns[N + i], modulus));
        sum.normal()
    }

    /// Adds the multiple of the modulus that clears the lowest limb, and drops that limb. `top` is the one above all.
    #[inline(always)]
    fn divide(&mut self, mut top: V, modulus: &Modulus<N>) {
        let factor = V::splat(0).add_low(self.0[0], V::splat(modulus.inverse));
        self.add_row(&mut top, &Self::multiple(1, modulus), factor);
        let carry = self.0[0].shr(BITS);
        for j in 1..N {
            self.0[j - 1] = self.0[j];
        }
        (self.0[0], self.0[N - 1]) = (self.0[0].add(carry), top);
    }

    /// Adds `a · limb`, of which one more limb goes to `top`.
    #[inline(always)]
    fn add_row(&mut self, top: &mut V, a: &Self, limb: V) {
        for j in 0..N {
            self.0[j] = self.0[j].add_low(a.0[j], limb);
        }
        for j in 1..N {
            self.0[j] = self.0[j].add_high(a.0[j - 1], limb);
        }
        *top = top.add_high(a.0[N - 1], limb);
    }
}
