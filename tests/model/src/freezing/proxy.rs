//! A's proxy: its locks, its notice and its freeze.

use super::{FREEZE_DELAY, INVOCATIONS, NOTICE, Rules, Ticks};

/// The proxy that Alice invokes on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Proxy {
    /// How many batches it has.
    pub number: usize,
    /// How many entries were locked.
    pub locked: usize,
    /// How many of them batches have consumed.
    pub consumed: usize,
    /// How long each entry has waited since its lock, up to the freeze delay.
    waited: [Ticks; INVOCATIONS],
    /// How long the standing notice has run, up to its end.
    pub notice: Option<Ticks>,
    /// Whether a notice has ever lapsed.
    pub lapsed: bool,
    /// Whether it is frozen.
    pub frozen: bool,
    /// The entries that Alice has back.
    pub refunded: [bool; INVOCATIONS],
}

impl Proxy {
    /// How long until an entry is overdue, at the least: with none waiting, one may be locked now.
    pub(super) fn until_overdue(&self) -> Ticks {
        FREEZE_DELAY - self.waited[self.consumed..self.locked].first().unwrap_or(&0)
    }

    pub(super) fn tick(&mut self) {
        self.waited[self.consumed..self.locked].iter_mut().for_each(|x| *x = FREEZE_DELAY.min(*x + 1));
        self.notice = self.notice.map(|run| NOTICE.min(run + 1));
    }

    pub(super) fn lock(&mut self) -> Option<()> {
        (!self.frozen && self.locked < INVOCATIONS).then(|| self.locked += 1)
    }

    pub(super) fn freeze(&mut self, rules: &Rules) -> Option<()> {
        (self.until_overdue() == 0).then_some(())?;
        match self.notice {
            None if rules.notice => self.notice = Some(0),
            Some(run) if run < NOTICE => return None,
            _ => self.frozen = true,
        }
        Some(())
    }

    pub(super) fn refund(&mut self, index: usize) -> Option<()> {
        (self.frozen && (self.consumed..self.locked).contains(&index)).then(|| self.refunded[index] = true)
    }

    /// Takes the next batch, which may consume the next entry and may refund it.
    pub(super) fn finalize(&mut self, consumes: bool, refunds: bool) -> Option<()> {
        (!self.frozen).then(|| self.number += 1)?;
        if consumes {
            (self.waited[self.consumed], self.refunded[self.consumed]) = (0, refunds);
            self.consumed += 1;
        }
        if self.until_overdue() > 0 {
            self.lapsed |= self.notice.take().is_some();
        }
        Some(())
    }
}
