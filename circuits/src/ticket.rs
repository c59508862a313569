//! The ticket circuit. It is the only one whose witness is secret, so its proofs must be blinded.
//!
//! **Public inputs:** the deployment, a voter root, the round, the candidate's seat, and a nullifier.
//!
//! **Witness:** a secret key, its seat, and that seat's path.
//!
//! **Statement:** the key is in the voter tree, and the nullifier is the hash of the key, the deployment and the
//! round. The key is canonical, so a voter has one nullifier for each round.
//!
//! The candidate appears in no constraint of ours: Groth16 binds a proof to every public input all the same.

use crate::{
    WitnessError,
    gadgets::{
        Builder, Num, System,
        curve::{self, Point},
        merkle::Opening,
        poseidon, signature,
    },
};
use lockstep_primitives::{
    Word,
    batch::Round,
    poseidon::Domain,
    signature::SecretKey,
    tree::Branch,
    voters::{self, Seat},
};

/// A ticket's public inputs and witness.
#[derive(Clone, Default)]
#[allow(missing_docs)]
pub struct Ticket {
    pub inputs: [Word; 5],
    pub secret: Word,
    pub seat: usize,
    pub path: Vec<Branch>,
}

impl Ticket {
    /// The circuit for a voter tree of so many levels.
    pub fn blank(levels: u8) -> Self {
        Self { path: vec![Branch::default(); levels.into()], ..Self::default() }
    }

    /// The circuit by which the holder of `key`, one of `owners`, votes for `candidate`.
    pub fn new(
        deployment: Word,
        levels: u8,
        owners: &[Word],
        key: &SecretKey,
        round: Round,
        candidate: Seat,
    ) -> Result<Self, WitnessError> {
        if owners.len() != voters::seats(levels) {
            return Err(WitnessError::WrongSeats { given: owners.len(), expected: voters::seats(levels) });
        }
        let seat = owners.iter().position(|&owner| owner == key.public().owner()).ok_or(WitnessError::NotSeated)?;
        let branch = |level: u8| {
            let width = voters::seats(level);
            let first = seat / (4 * width) * 4;
            std::array::from_fn(|i| voters::root(level, owners[(first + i) * width..].iter().copied()))
        };
        let (root, secret) = (voters::root(levels, owners.iter().copied()), key.expose());
        let inputs =
            voters::ticket_inputs(deployment, root, round, candidate, voters::nullifier(secret, deployment, round));
        Ok(Self { inputs, secret, seat, path: (0..levels).map(branch).collect() })
    }

    /// The nullifier that the ticket reveals.
    pub fn nullifier(&self) -> Word {
        self.inputs[4]
    }

    pub(crate) fn constrain(&self, b: &mut Builder<impl System>) {
        let [deployment, root, round, _candidate, nullifier] = self.inputs.map(|word| b.input("input", word));
        let secret = curve::scalar(b, self.secret);
        let key = Point::generator_times(b, &secret);
        let owner = signature::owner_of(b, &key);
        let seat = b.bits("seat", self.seat as u128, 2 * self.path.len());
        let opening = Opening::new(b, &owner, &seat, &self.path);
        b.require_equal("the key has a seat", opening.root(), &root);
        let derived = poseidon::hash(b, Domain::Nullifier, [&Num::pack(&secret), &deployment, &round, &Num::zero()]);
        b.require_equal("the nullifier is the key's for this round", &derived, &nullifier);
    }
}
