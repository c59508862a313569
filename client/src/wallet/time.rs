//! Durations and times as people write them.

use crate::{Error, Result};
use lockstep_primitives::bundle::NEVER;

/// The seconds in a duration such as `90s`, `30m`, `6h` or `14d`.
pub fn parse_duration(text: &str) -> Result<u64> {
    let in_unit = |(unit, seconds): (char, u64)| {
        Some(u64::from(text.trim().strip_suffix(unit)?.trim_end().parse::<u32>().ok()?) * seconds)
    };
    let seconds = [('s', 1), ('m', 60), ('h', 3600), ('d', 86_400)].into_iter().find_map(in_unit);
    seconds.ok_or_else(|| Error::Input(format!("{text:?} is not a duration such as 90s, 30m, 6h or 14d")))
}

/// The inverse of [`parse_duration`], in the largest unit that is exact.
pub fn format_duration(seconds: u64) -> String {
    let exact = [('d', 86_400), ('h', 3600), ('m', 60)].into_iter().find(|&(_, unit)| seconds.is_multiple_of(unit));
    let (name, unit) = exact.unwrap_or(('s', 1));
    format!("{}{name}", seconds / unit)
}

/// An expiry, as a date and time in UTC.
pub fn format(time: u64) -> String {
    if time >= NEVER {
        return "never".into();
    }
    let leap = |year: u64| u64::from(year.is_multiple_of(4) && (!year.is_multiple_of(100) || year.is_multiple_of(400)));
    let (mut year, mut month, mut day) = (1970, 1, time / 86_400);
    while day >= 365 + leap(year) {
        (day, year) = (day - 365 - leap(year), year + 1);
    }
    for length in [31, 28 + leap(year), 31, 30, 31, 30, 31, 31, 30, 31, 30] {
        if day < length {
            break;
        }
        (day, month) = (day - length, month + 1);
    }
    format!("{year}-{month:02}-{:02} {:02}:{:02}:{:02} UTC", day + 1, time / 3600 % 24, time / 60 % 60, time % 60)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_allow_for_leap_years() {
        assert_eq!(format(951_868_799), "2000-02-29 23:59:59 UTC");
        assert_eq!(format(4_107_542_400), "2100-03-01 00:00:00 UTC");
        assert_eq!(format(1_735_689_599), "2024-12-31 23:59:59 UTC");
    }

    #[test]
    fn a_duration_needs_its_unit() {
        assert_eq!(parse_duration("14d").unwrap(), 1_209_600);
        assert_eq!([1_209_600, 90_000, 61].map(format_duration), ["14d", "25h", "61s"]);
        assert!(["14", "d", "-1h", "1.5h"].iter().all(|text| parse_duration(text).is_err()));
    }
}
