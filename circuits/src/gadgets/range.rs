//! Range checks and bit decompositions.

use super::{Builder, Num, System};
use crate::{Fr, fr};
use lockstep_primitives::Word;

fn bit(little_endian: &[u8; 32], index: usize) -> bool {
    little_endian[index / 8] >> (index % 8) & 1 == 1
}

impl<CS: System> Builder<'_, CS> {
    /// The low `width` bits of a value, as witnesses, lowest first.
    pub fn bits(&mut self, name: &'static str, value: impl Into<Word>, width: usize) -> Vec<Num> {
        self.bits_of(name, fr(value.into()), width)
    }

    /// A witness below `2^width`.
    pub fn uint(&mut self, name: &'static str, value: impl Into<Word>, width: usize) -> Num {
        Num::pack(&self.bits(name, value, width))
    }

    /// Requires `num < 2^width`, for a width below 255. A difference that went negative fails this.
    pub fn require_range(&mut self, name: &'static str, num: &Num, width: usize) -> Num {
        let packed = Num::pack(&self.bits_of(name, num.value, width));
        self.require_equal(name, &packed, num);
        packed
    }

    /// Requires that the integer with these bits is at most `limit`, given in little-endian bytes.
    pub fn require_at_most(&mut self, name: &'static str, bits: &[Num], limit: &[u8; 32]) {
        // From the top: while the bits so far equal the limit's, none may be set where the limit's is clear.
        let (mut tied, mut excess) = (Num::constant(1), Num::zero());
        for (index, next) in bits.iter().enumerate().rev() {
            if !bit(limit, index) {
                excess = excess + next;
            }
            if (bit(limit, index) || index == 0) && excess.as_constant().is_none() {
                self.zero_if(name, &tied, &std::mem::take(&mut excess));
            }
            if bit(limit, index) {
                tied = self.mul(&tied, next);
            }
        }
    }

    fn bits_of(&mut self, name: &'static str, value: Fr, width: usize) -> Vec<Num> {
        let bytes = value.to_bytes_le();
        (0..width).map(|index| self.flag(name, bit(&bytes, index))).collect()
    }
}

#[cfg(test)]
mod tests {
    use crate::checker::Checker;

    #[test]
    fn a_range_check_holds_up_to_its_last_value() {
        let broken = |value: u128| {
            Checker::gadget(|b| {
                let num = b.witness("x", value.into());
                b.require_range("fits", &num, 8);
            })
            .broken()
        };
        assert_eq!((broken(255), broken(256)), (None, Some("fits".into())));
    }

    #[test]
    fn at_most_agrees_with_integer_comparison() {
        for (value, limit) in (0..32u8).flat_map(|value| (0..32u8).map(move |limit| (value, limit))) {
            let checker = Checker::gadget(|b| {
                let bits = b.bits("x", u128::from(value), 5);
                b.require_at_most("limit", &bits, &std::array::from_fn(|i| if i == 0 { limit } else { 0 }));
            });
            assert_eq!(checker.broken().is_none(), value <= limit, "{value} against {limit}");
        }
    }
}
