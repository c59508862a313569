//! Until when a proxy can be relied on (R12), from what its last final block shows.

use crate::watch::Sight;
use lockstep_primitives::{safeguards::Outlook, timing::notice_period};

/// The aggregator's Unix time, and our own.
#[derive(Clone, Copy)]
pub struct Clocks {
    pub aggregator: u64,
    pub own: u64,
}

impl Clocks {
    /// The time on a chain. Its last block may be old, if it has halted or our endpoint is stuck.
    pub fn on(self, sight: &Sight) -> u64 {
        sight.status.now.max(self.aggregator.min(self.own))
    }
}

/// Our outlook on a proxy, if it differs enough from the one that we last reported.
pub fn renewed(sight: &Sight, clocks: Clocks, reported: Outlook) -> Option<Outlook> {
    let (new, slack) = (outlook(sight, clocks), notice_period(sight.status.settings.freeze_delay) / 4);
    let times = |x: Outlook| [x.clear_until, x.sign_until, x.keys_until];
    let differs = |(old, new): (u64, u64)| match (old > clocks.aggregator, new > clocks.aggregator) {
        (true, true) => old.abs_diff(new) > slack,
        (old, new) => old != new,
    };
    times(reported).into_iter().zip(times(new)).any(differs).then_some(new)
}

fn outlook(sight: &Sight, clocks: Clocks) -> Outlook {
    let (status, delay) = (&sight.status, sight.status.settings.freeze_delay);
    // With nothing waiting, the next lock may be in the very next block.
    let (overdue, notice) = ((status.now - sight.waited).saturating_add(delay), notice_period(delay));
    let (clear_until, freezable, keys_until) = match status.version {
        // It gives no notice, so the end of its delay serves as one. Its keys never lapse.
        1 => (overdue - notice, overdue, None),
        _ => {
            let freezable = status.noticed_at.unwrap_or(overdue.max(status.now)).saturating_add(notice);
            (overdue, freezable, Some(status.keys_lapse_at.unwrap_or(0).saturating_sub(delay)))
        }
    };
    // Only the time that is left carries over to the aggregator's clock.
    let translate = |time: u64| match time.saturating_sub(clocks.on(sight)) {
        0 => 0,
        left => clocks.aggregator.saturating_add(left),
    };
    Outlook {
        clear_until: translate(clear_until),
        sign_until: translate(freezable.saturating_sub(notice / 2)),
        keys_until: keys_until.map_or(u64::MAX, translate),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NOW: u64 = 100_000;
    const CLOCKS: Clocks = Clocks { aggregator: NOW, own: NOW };

    /// A proxy with a freeze delay of 800, and so a notice period of 200.
    fn proxy(version: u8, waited: u64) -> Sight {
        let mut sight = Sight { waited, ..Sight::blank() };
        (sight.status.version, sight.status.now, sight.status.settings.freeze_delay) = (version, NOW, 800);
        sight
    }

    /// The seconds left until the chain closes, and until signing stops.
    fn left(sight: &Sight, clocks: Clocks) -> [u64; 2] {
        let Outlook { clear_until, sign_until, .. } = outlook(sight, clocks);
        [clear_until, sign_until].map(|time| time.saturating_sub(clocks.aggregator))
    }

    #[test]
    fn a_chain_closes_a_whole_notice_before_it_can_be_frozen() {
        assert_eq!([0, 300, 801].map(|waited| left(&proxy(2, waited), CLOCKS)), [[800, 900], [500, 600], [0, 100]]);
        assert_eq!([0, 601, 801].map(|waited| left(&proxy(1, waited), CLOCKS)), [[600, 700], [0, 99], [0, 0]]);
    }

    #[test]
    fn signing_stops_half_way_through_a_notice() {
        let mut sight = proxy(2, 2_000);
        for (ago, expected) in [(0, 100), (60, 40), (101, 0)] {
            sight.status.noticed_at = Some(NOW - ago);
            assert_eq!(left(&sight, CLOCKS), [0, expected]);
        }
    }

    #[test]
    fn an_old_block_is_not_taken_for_the_present_and_a_fast_chain_keeps_its_own_time() {
        assert_eq!(left(&proxy(2, 0), Clocks { aggregator: NOW + 850, own: NOW + 850 }), [0, 50]);
        assert_eq!(left(&proxy(2, 0), Clocks { aggregator: 5, own: 5 }), [800, 900]);
        // One clock that runs ahead closes no chain.
        assert_eq!(left(&proxy(2, 0), Clocks { aggregator: NOW + 850, own: NOW }), [800, 900]);
        assert_eq!(left(&proxy(2, 0), Clocks { aggregator: NOW, own: NOW + 850 }), [800, 900]);
    }

    #[test]
    fn a_takeover_needs_a_whole_freeze_delay_before_the_keys_lapse() {
        let mut sight = proxy(2, 0);
        for (lapse, expected) in [(None, 0), (Some(NOW + 799), 0), (Some(NOW + 900), NOW + 100)] {
            sight.status.keys_lapse_at = lapse;
            assert_eq!(outlook(&sight, CLOCKS).keys_until, expected);
        }
        assert_eq!(outlook(&proxy(1, 0), CLOCKS).keys_until, u64::MAX);
    }

    #[test]
    fn an_outlook_is_renewed_when_it_has_drifted_or_a_time_has_passed() {
        let reported = renewed(&proxy(2, 760), CLOCKS, Outlook::default()).unwrap();
        for (waited, due) in [(760, false), (720, false), (700, true), (790, false), (801, true)] {
            assert_eq!(renewed(&proxy(2, waited), CLOCKS, reported).is_some(), due, "after {waited} s");
        }
    }
}
