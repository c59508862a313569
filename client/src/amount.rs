//! Amounts and prices in token units, as people write them. Nothing here rounds.

use crate::{Error, Result};
use alloy::primitives::U256;
use lockstep_primitives::leaf::{PRICE_BITS, Price};

/// An amount of a token's smallest unit, in whole tokens, with no trailing zeros.
pub fn format(units: u128, decimals: u8) -> String {
    let digits = format!("{units:0>width$}", width = usize::from(decimals) + 1);
    let (whole, fraction) = digits.split_at(digits.len() - usize::from(decimals));
    format!("{whole}.{}", fraction.trim_end_matches('0')).trim_end_matches('.').into()
}

/// Whole tokens, as an amount of the smallest unit. Excess precision is an error.
pub fn parse(text: &str, decimals: u8) -> Result<u128> {
    let (whole, fraction) = split(text)?;
    if fraction.len() > decimals.into() {
        return Err(Error::Input(format!("{text:?} is too precise: it may have at most {decimals} decimals")));
    }
    let digits = format!("{whole}{fraction:0<width$}", width = usize::from(decimals));
    digits.parse().map_err(|_| Error::Input(format!("{text:?} is too large: an amount has 128 bits")))
}

/// A price, as whole tokens sold for one whole token wanted: `2.5`, or a fraction such as `1/3`.
pub fn parse_price(text: &str, sold_decimals: u8, wanted_decimals: u8) -> Result<Price> {
    let (top, bottom) = text.split_once('/').unwrap_or((text, "1"));
    let (top, bottom) = (split(top)?, split(bottom)?);
    let shift = (usize::from(sold_decimals) + bottom.1.len(), usize::from(wanted_decimals) + top.1.len());
    let side = |(whole, fraction): (&str, &str), zeros: usize| {
        let side = U256::from_str_radix(&format!("{whole}{fraction}{}", "0".repeat(zeros)), 10).ok()?;
        (!side.is_zero()).then_some(side)
    };
    let exact = || {
        let (give, per) = (side(top, shift.0.saturating_sub(shift.1))?, side(bottom, shift.1.saturating_sub(shift.0))?);
        let reduced = |side: U256| Some(side / give.gcd(per)).filter(|x| x.bit_len() <= PRICE_BITS).map(|x| x.to());
        Some(Price { give: reduced(give)?, per: reduced(per)? })
    };
    exact().ok_or_else(|| Error::Input(format!("the price {text:?} is zero, or does not fit in two 96-bit numbers")))
}

/// The inverse of [`parse_price`]: a decimal if one is exact, and otherwise a fraction.
pub fn format_price(price: Price, sold_decimals: u8, wanted_decimals: u8) -> String {
    const PLACES: u8 = 18;
    let scaled = |value: u128, zeros: u8| U256::from(10).checked_pow(U256::from(zeros))?.checked_mul(U256::from(value));
    let whole_tokens = || {
        let give = scaled(price.give, wanted_decimals.saturating_sub(sold_decimals))?;
        let per = scaled(price.per, sold_decimals.saturating_sub(wanted_decimals)).filter(|per| !per.is_zero())?;
        let decimal = give.checked_mul(scaled(1, PLACES)?).filter(|&x| (x % per).is_zero());
        Some(match decimal.and_then(|x| u128::try_from(x / per).ok()) {
            Some(decimal) => format(decimal, PLACES),
            None => format!("{}/{}", give / give.gcd(per), per / give.gcd(per)),
        })
    };
    whole_tokens()
        .unwrap_or_else(|| format!("{}/{}", format(price.give, sold_decimals), format(price.per, wanted_decimals)))
}

/// The digits before and after the point, without the zeros that end the latter.
fn split(text: &str) -> Result<(&str, &str)> {
    let (whole, fraction) = text.trim().split_once('.').unwrap_or((text.trim(), "0"));
    if [whole, fraction].iter().any(|part| part.is_empty() || !part.bytes().all(|byte| byte.is_ascii_digit())) {
        return Err(Error::Input(format!(
            "{text:?} is not a number: write digits and at most one point, as in 1234.5"
        )));
    }
    Ok((whole, fraction.trim_end_matches('0')))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng, rngs::StdRng};

    #[test]
    fn excess_precision_and_other_spellings_are_errors() {
        assert_eq!(parse("1.500000000", 6).unwrap(), 1_500_000);
        assert!(parse("1.0000001", 6).unwrap_err().to_string().contains("at most 6 decimals"));
        assert!(parse(&u128::MAX.to_string(), 1).unwrap_err().to_string().contains("too large"));
        for text in ["", ".", "1.", "1,5", "1,000", "-1", "+1", "1e3", "1.2.3", "0x10", "١"] {
            assert!(parse(text, 6).is_err(), "{text}");
        }
    }

    #[test]
    fn a_price_allows_for_both_tokens_decimals() {
        assert_eq!(parse_price("2.5", 6, 18).unwrap().output(10u128.pow(18)), Some(2_500_000));
        assert_eq!(parse_price("1/3", 18, 6).unwrap().output(3_000_000), Some(10u128.pow(18)));
        for text in ["0", "1/0", "1/2/3", "0.000000000000000000000000000001"] {
            assert!(parse_price(text, 6, 18).is_err(), "{text}");
        }
    }

    #[test]
    fn what_is_printed_reads_back_the_same() {
        let mut rng = StdRng::seed_from_u64(1);
        for _ in 0..2_000 {
            let (units, sold, wanted) = (rng.random::<u128>() >> rng.random_range(0..128), rng.random(), rng.random());
            assert_eq!(parse(&format(units, sold), sold).unwrap(), units);
            let price =
                parse_price(&format!("{}/{}", rng.random_range(1..999), rng.random_range(1..999)), 0, 0).unwrap();
            for (sold, wanted) in [(sold % 19, wanted % 19), (sold, wanted)] {
                assert_eq!(parse_price(&format_price(price, sold, wanted), sold, wanted).unwrap(), price);
            }
        }
    }
}
