//! A proxy that settles the batches with a leg for its chain, and only records any other.

use super::{Batches, Leg, Number, Rules};

/// One chain's proxy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Proxy {
    /// The batches that it has settled.
    pub settled: Batches,
    /// The numbers under which it has recorded something.
    pub recorded: Batches,
    /// The batches that anyone can read from its chain, and bring to another.
    pub copies: Batches,
}

impl Proxy {
    /// Its last settled batch, or 0.
    pub fn number(&self) -> Number {
        self.settled.iter().last().unwrap_or(0)
    }

    /// Takes a true batch, which may have a leg for this chain.
    pub(super) fn finalize(&mut self, number: Number, leg: Option<Leg>, rules: &Rules) -> Option<()> {
        match leg {
            Some(Leg { link, needs }) => {
                let linked = link <= self.number() || !rules.link;
                let backed = needs.iter().all(|needed| self.recorded.contains(needed)) || !rules.needs;
                (number > self.number() && linked && backed).then(|| self.settled.insert(number))?;
            }
            None => self.record(number)?,
        }
        self.copies.insert(number);
        Some(())
    }

    /// Takes something that has only a batch's number, and that no other proxy would settle.
    pub(super) fn finalize_forged(&mut self, number: Number, rules: &Rules) -> Option<()> {
        (!rules.verify).then(|| self.record(number))?
    }

    fn record(&mut self, number: Number) -> Option<()> {
        (!self.recorded.contains(number)).then(|| self.recorded.insert(number))
    }
}
