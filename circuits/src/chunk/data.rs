//! The chunk's public data: its commitment, and its value at `z`.
//!
//! The verifier draws `z` from the commitment and from the data that it was given. Every word here is fixed by
//! the commitment before `z` is known, so two different lists agree at `z` only by a negligible chance.
//!
//! It fixes most words without hashing them. It holds the old root, each bundle's digest, and the leaf that each
//! credit stage uses, which is the only choice that the circuit leaves to a prover. Every packed word unpacks one way
//! only, in an invented leaf too. So those decide every step's result, and with that every word.
//! Format 1 hashes the changes and the payouts themselves.

use crate::gadgets::{
    Builder, Num, System,
    leaf::Index,
    poseidon::{self, State},
};
use lockstep_primitives::{
    Word,
    chunk::{LENGTH_BITS, Mark, PREAMBLE_WORDS, manifest_call},
    effect::Payout,
    leaf::{Chain, INDEX_BITS},
    poseidon::{Domain, RATE},
};

/// How many slots' credits fit one word. Each takes an index and a flag.
const CREDITS: usize = 10;

/// A list of words whose length depends on the witness.
struct Stream {
    /// `Σ word[i] · z^i`.
    value: Num,
    /// `z^length`.
    power: Num,
    length: Num,
}

pub struct Data {
    format: u8,
    /// `z^0` to `z^6`.
    powers: Vec<Num>,
    marks: Stream,
    terms: Stream,
    changes: Stream,
    payouts: Stream,
    sponge: State,
    /// What has yet to be added to the commitment.
    uncommitted: Vec<Num>,
    credits: Vec<Num>,
}

impl Stream {
    fn new() -> Self {
        Self { value: Num::zero(), power: Num::constant(1), length: Num::zero() }
    }

    /// Appends `words` if `present`.
    fn push(&mut self, b: &mut Builder<impl System>, powers: &[Num], present: &Num, words: &[&Num]) {
        let value = evaluate(b, powers, words);
        let weight = b.mul(&self.power, present);
        self.value = b.mul(&value, &weight) + &self.value;
        let step = b.select(present, &powers[words.len()], &powers[0]);
        self.power = b.mul(&self.power, &step);
        self.length = present * crate::Fr::from(words.len() as u64) + &self.length;
    }
}

fn evaluate(b: &mut Builder<impl System>, powers: &[Num], words: &[&Num]) -> Num {
    words.iter().zip(powers).fold(Num::zero(), |sum, (word, power)| sum + b.mul(word, power))
}

impl Data {
    pub fn new(b: &mut Builder<impl System>, format: u8, z: &Num) -> Self {
        let mut powers = vec![Num::constant(1)];
        for last in 0..Payout::WORDS {
            powers.push(b.mul(&powers[last], z));
        }
        let sponge = poseidon::start(Domain::Commitment);
        Self {
            format,
            powers,
            marks: Stream::new(),
            terms: Stream::new(),
            changes: Stream::new(),
            payouts: Stream::new(),
            sponge,
            uncommitted: Vec::new(),
            credits: Vec::new(),
        }
    }

    /// Publishes the call that carries a manifest, unless its digest is 0. No step can make such a call, since an
    /// asset's chain is below 16.
    pub fn push_manifest(&mut self, b: &mut Builder<impl System>, digest: Option<Word>) {
        let digest = b.witness("manifest", digest.unwrap_or_default());
        let present = b.is_zero(&digest).not();
        let mut words = manifest_call(Word::ZERO).words().map(Num::constant);
        words[3] = digest.clone();
        self.payouts.push(b, &self.powers, &present, &words.each_ref());
        self.uncommitted.push(digest);
    }

    /// Publishes a mark.
    pub fn push_mark(&mut self, b: &mut Builder<impl System>, present: &Num, chain: Chain, [old, new]: [&Num; 2]) {
        let [head, asset, ..] = Mark { chain, old: Word::ZERO, new: Word::ZERO }.words().map(Num::constant);
        self.marks.push(b, &self.powers, present, &[&head, &asset, old, new]);
    }

    /// Publishes a step.
    pub fn push_terms(&mut self, b: &mut Builder<impl System>, present: &Num, terms: [&Num; 4]) {
        self.terms.push(b, &self.powers, present, &terms);
    }

    /// Publishes a word of a change.
    pub fn push_change(&mut self, b: &mut Builder<impl System>, present: &Num, word: &Num) {
        self.changes.push(b, &self.powers, present, &[word]);
        self.hash_in_format_1(b, present, &[word]);
    }

    /// Publishes an opened account, which has this id.
    pub fn push_account(&mut self, b: &mut Builder<impl System>, present: &Num, words: [&Num; 4], id: &Num) {
        self.changes.push(b, &self.powers, present, &words);
        self.hash_in_format_1(b, present, &[id]);
    }

    pub fn push_payout(&mut self, b: &mut Builder<impl System>, present: &Num, words: [&Num; Payout::WORDS]) {
        self.payouts.push(b, &self.powers, present, &words);
        self.hash_in_format_1(b, present, &words);
    }

    fn hash_in_format_1(&mut self, b: &mut Builder<impl System>, present: &Num, words: &[&Num]) {
        if self.format == 1 {
            self.uncommitted.extend(words.iter().map(|word| b.mul(word, present)));
        }
    }

    /// Commits to whether this slot's credit stage uses a leaf, and to which.
    pub fn note_credit(&mut self, b: &mut Builder<impl System>, active: &Num, index: &Index) {
        if self.format >= 2 {
            b.zero_if("an idle stage names no leaf", &active.not(), &index.value);
            self.credits.push(index.value.shl(1) + active);
        }
    }

    /// Commits to the slot. `ended` is the digest of the bundle that ends in it, or 0.
    pub fn end_slot(&mut self, b: &mut Builder<impl System>, ended: Num) {
        self.uncommitted.push(ended);
        if self.format == 1 {
            self.commit(b);
        }
    }

    /// Hashes all that waits. The circuit's shape fixes each word's place, so zeros will do for padding.
    fn commit(&mut self, b: &mut Builder<impl System>) {
        let (mut words, credits) = (std::mem::take(&mut self.uncommitted), std::mem::take(&mut self.credits));
        let pack = |credits: &[Num]| credits.iter().fold(Num::zero(), |high, low| high.shl(INDEX_BITS + 1) + low);
        words.extend(credits.chunks(CREDITS).map(pack));
        words.resize(words.len().next_multiple_of(RATE), Num::zero());
        for block in words.as_chunks().0 {
            self.sponge = poseidon::absorb(b, &self.sponge, block.each_ref());
        }
    }

    /// The commitment, and the value at `z` of the preamble followed by the streams.
    pub fn finish(mut self, b: &mut Builder<impl System>, [deployment, old, new]: [&Num; 3], time: &Num) -> (Num, Num) {
        self.commit(b);
        let streams = [&self.marks, &self.terms, &self.changes, &self.payouts];
        let lengths = [&(&self.marks.length + &self.terms.length), &self.changes.length, &self.payouts.length];
        let shape = lengths.into_iter().fold(time.clone(), |high, length| high.shl(LENGTH_BITS) + length);
        let preamble: [_; PREAMBLE_WORDS] = [deployment, old, new, &shape];
        let [_, commitment, ..] = poseidon::absorb(b, &self.sponge, preamble);
        let body = streams.iter().rev().fold(Num::zero(), |later, stream| b.mul(&later, &stream.power) + &stream.value);
        (commitment, evaluate(b, &self.powers, &preamble) + b.mul(&body, &self.powers[PREAMBLE_WORDS]))
    }
}
