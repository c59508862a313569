//! Amounts in token units, as people write them.

/// An amount of a token's smallest unit, in whole tokens, with no trailing zeros.
pub fn format(units: u128, decimals: u8) -> String {
    let digits = format!("{units:0>width$}", width = usize::from(decimals) + 1);
    let (whole, fraction) = digits.split_at(digits.len() - usize::from(decimals));
    format!("{whole}.{}", fraction.trim_end_matches('0')).trim_end_matches('.').into()
}
