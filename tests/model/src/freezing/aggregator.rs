//! What the aggregator does with the voters' outlook for A.

use super::{BATCHES, NOTICE, Proxy, Rules, Ticks};

/// A bundle, as the aggregator simulated it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bundle {
    /// An invocation that pays Bob on B.
    Transfer {
        /// Its place in A's queue.
        index: usize,
        /// Whether A had an overdue entry when it was admitted. Only the properties read this.
        overdue: bool,
    },
    /// An invocation that is refunded.
    Refund,
    /// The bundle that stays on B.
    Local,
}

/// The aggregator's state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Aggregator {
    /// The sealed batches.
    pub batches: [Option<Bundle>; BATCHES],
    /// How many of them are signed.
    pub signed: usize,
    /// Whether the council has retired A.
    pub retired: bool,
    /// The time left until the outlook's `clear_until`. It runs out by itself when voters fall silent.
    clear: Ticks,
    /// The same for `sign_until`.
    sign: Ticks,
}

impl Aggregator {
    /// Whether the next batch to sign is one that A might never take.
    pub fn holds(&self, rules: &Rules) -> bool {
        let spans = matches!(self.batches.get(self.signed), Some(Some(Bundle::Transfer { .. })));
        rules.hold && spans && self.sign == 0 && !self.retired
    }

    pub(super) fn tick(&mut self) {
        (self.clear, self.sign) = (self.clear.saturating_sub(1), self.sign.saturating_sub(1));
    }

    /// A quorum reports what it sees on the proxy.
    pub(super) fn report(&mut self, proxy: &Proxy, rules: &Rules) {
        let overdue = proxy.until_overdue();
        let (clear, freeze) = match proxy.notice {
            _ if proxy.frozen => (0, 0),
            _ if rules.version_1 => (overdue.saturating_sub(NOTICE), overdue),
            Some(run) => (0, NOTICE - run),
            None => (overdue, overdue + NOTICE),
        };
        (self.clear, self.sign) = (clear, freeze.saturating_sub(NOTICE / 2));
    }

    pub(super) fn admit(&mut self, proxy: &Proxy, rules: &Rules) -> Option<()> {
        let index = self.batches.iter().flatten().filter(|&&bundle| bundle != Bundle::Local).count();
        (index < proxy.locked && !self.retired).then_some(())?;
        let transfer = Bundle::Transfer { index, overdue: proxy.until_overdue() == 0 };
        self.seal(if rules.refund && self.clear == 0 { Bundle::Refund } else { transfer })
    }

    pub(super) fn submit(&mut self) -> Option<()> {
        (!self.batches.contains(&Some(Bundle::Local))).then_some(())?;
        self.seal(Bundle::Local)
    }

    pub(super) fn sign(&mut self, rules: &Rules) -> Option<()> {
        (self.batches.get(self.signed)?.is_some() && !self.holds(rules)).then(|| self.signed += 1)
    }

    fn seal(&mut self, bundle: Bundle) -> Option<()> {
        self.batches.iter_mut().find(|batch| batch.is_none()).map(|free| *free = Some(bundle))
    }
}
