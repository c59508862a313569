//! Amounts in token units, as people write them.

/// An amount of a token's smallest unit, in whole tokens, with no trailing zeros.
pub fn format(units: u128, decimals: u8) -> String {
    let digits = format!("{units:0>width$}", width = usize::from(decimals) + 1);
    let (whole, fraction) = digits.split_at(digits.len() - usize::from(decimals));
    format!("{whole}.{}", fraction.trim_end_matches('0')).trim_end_matches('.').into()
}

/// Whole tokens, as an amount of the smallest unit. Excess precision is an error.
pub fn parse(text: &str, decimals: u8) -> crate::Result<u128> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let digits = format!("{whole}{fraction:0<width$}", width = usize::from(decimals));
    let valid =
        fraction.len() <= decimals.into() && !whole.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    let invalid = || crate::Error::Input(format!("{text:?} is not an amount with at most {decimals} decimals"));
    digits.parse().ok().filter(|_| valid).ok_or_else(invalid)
}
