//! Lanes on plain integers, for tests.

use super::{Job, LANES, Vector};
use std::array::from_fn;

pub fn run(job: impl Job) -> bool {
    job.run::<[u64; LANES]>();
    true
}

fn product(a: u64, b: u64) -> u128 {
    u128::from(a % (1 << 52)) * u128::from(b % (1 << 52))
}

impl Vector for [u64; LANES] {
    fn splat(value: u64) -> Self {
        [value; LANES]
    }

    fn load(words: &[u64]) -> Self {
        from_fn(|i| words.get(i).copied().unwrap_or(0))
    }

    fn store(self, words: &mut [u64]) {
        words.iter_mut().zip(self).for_each(|(word, lane)| *word = lane);
    }

    fn add(self, other: Self) -> Self {
        from_fn(|i| self[i].wrapping_add(other[i]))
    }

    fn sub(self, other: Self) -> Self {
        from_fn(|i| self[i].wrapping_sub(other[i]))
    }

    fn and(self, other: Self) -> Self {
        from_fn(|i| self[i] & other[i])
    }

    fn or(self, other: Self) -> Self {
        from_fn(|i| self[i] | other[i])
    }

    fn shl(self, bits: usize) -> Self {
        self.map(|lane| lane << bits)
    }

    fn shr(self, bits: usize) -> Self {
        self.map(|lane| lane >> bits)
    }

    fn shr_signed(self, bits: usize) -> Self {
        self.map(|lane| (lane as i64 >> bits) as u64)
    }

    fn add_low(self, a: Self, b: Self) -> Self {
        self.add(from_fn(|i| (product(a[i], b[i]) % (1 << 52)) as u64))
    }

    fn add_high(self, a: Self, b: Self) -> Self {
        self.add(from_fn(|i| (product(a[i], b[i]) >> 52) as u64))
    }

    fn if_negative(self, yes: Self, no: Self) -> Self {
        from_fn(|i| if (self[i] as i64) < 0 { yes[i] } else { no[i] })
    }

    fn pick(self, other: Self, places: [u64; LANES]) -> Self {
        places.map(|place| [self, other].as_flattened()[place as usize])
    }
}
