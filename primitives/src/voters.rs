//! The voter tree, and what counts as a quorum.

use crate::{
    Word,
    poseidon::{Domain, hash},
};
use alloc::vec::Vec;

/// A voter's place in the voter tree.
pub type Seat = u8;

/// The most levels that a voter tree may have.
pub const MAX_LEVELS: u8 = 3;
/// The seats in such a tree.
pub const MAX_SEATS: u32 = 1 << (2 * MAX_LEVELS);

/// The seats in a voter tree of so many levels.
pub fn seats(levels: u8) -> usize {
    1 << (2 * levels.min(MAX_LEVELS))
}

/// The fewest voters that are strictly more than 2/3 of `active`.
pub fn quorum(active: usize) -> usize {
    active * 2 / 3 + 1
}

/// The root over each seat's owner, zero for a vacant one. Seats past the end of `owners` are vacant.
pub fn root(levels: u8, owners: impl IntoIterator<Item = Word>) -> Word {
    let mut level: Vec<_> = owners.into_iter().chain(core::iter::repeat(Word::ZERO)).take(seats(levels)).collect();
    while level.len() > 1 {
        level = level.as_chunks().0.iter().map(|&branch| hash(Domain::Node, branch)).collect();
    }
    level[0]
}

/// What a voter's ticket reveals: the same for each of its tickets in a round, and unrelated across rounds.
pub fn nullifier(secret: Word, deployment: Word, round: u64) -> Word {
    hash(Domain::Nullifier, [secret, deployment, u128::from(round).into(), Word::ZERO])
}

/// The ticket circuit's public inputs.
pub fn ticket_inputs(deployment: Word, voter_root: Word, round: u64, candidate: Seat, nullifier: Word) -> [Word; 5] {
    [deployment, voter_root, u128::from(round).into(), u128::from(candidate).into(), nullifier]
}

#[cfg(test)]
mod tests {
    #[test]
    fn exactly_two_thirds_is_no_quorum() {
        assert_eq!([1, 3, 4, 6, 16, 64].map(super::quorum), [1, 3, 3, 5, 11, 43]);
    }
}
