//! The certificate circuit.
//!
//! **Public inputs:** a voter root, and a message.
//!
//! **Witness:** the owner of every seat, and up to a quorum of signatures, each with its seat.
//!
//! **Statement:** the seats hash to the root, and strictly more than 2/3 of the occupied ones signed the message.
//!
//! Only a full house's quorum of signatures is ever needed, so there are that many lanes, not one for each seat.

use crate::{
    Fr, WitnessError,
    gadgets::{Builder, Num, System, merkle, signature},
};
use lockstep_primitives::{Word, job::CertificateWitness, signature::Signature, voters};

/// Enough bits for three times the largest quorum.
const MARGIN_BITS: usize = 8;

/// A certificate's public inputs and witness. The fields are open so that tests can play a dishonest prover.
#[derive(Clone)]
#[allow(missing_docs)]
pub struct Certificate {
    pub voter_root: Word,
    pub message: Word,
    /// Each seat's owner, zero for a vacant one.
    pub owners: Vec<Word>,
    /// A seat and its signature, or nothing.
    pub lanes: Vec<Option<(usize, Signature)>>,
}

impl Certificate {
    /// The circuit for a voter tree of so many levels, with every seat vacant.
    pub fn blank(levels: u8) -> Self {
        let seats = voters::seats(levels);
        let (owners, lanes) = (vec![Word::ZERO; seats], vec![None; voters::quorum(seats)]);
        Self { voter_root: Word::ZERO, message: Word::ZERO, owners, lanes }
    }

    /// The circuit for these signatures. Those that are invalid, repeated or from no seat are left out.
    pub fn new(witness: &CertificateWitness, levels: u8) -> Result<Self, WitnessError> {
        let CertificateWitness { owners, message, signatures } = witness;
        let seats = voters::seats(levels);
        if owners.len() != seats {
            return Err(WitnessError::WrongSeats { given: owners.len(), expected: seats });
        }
        let quorum = voters::quorum(owners.iter().filter(|&&owner| owner != Word::ZERO).count());
        let signers: Vec<_> =
            signatures.iter().take(seats).map(|signature| (signature.key.owner(), signature)).collect();
        let signed = |(seat, owner): (usize, &Word)| {
            let found = signers.iter().find(|(signer, signature)| signer == owner && signature.verify(*message));
            found.map(|&(_, signature)| Some((seat, *signature)))
        };
        let mut lanes: Vec<_> = owners.iter().enumerate().filter_map(signed).take(quorum).collect();
        if lanes.len() < quorum {
            return Err(WitnessError::NoQuorum { signed: lanes.len(), quorum });
        }
        lanes.resize(voters::quorum(seats), None);
        Ok(Self {
            voter_root: voters::root(levels, owners.iter().copied()),
            message: *message,
            owners: owners.clone(),
            lanes,
        })
    }

    pub(crate) fn constrain(&self, b: &mut Builder<impl System>) {
        let voter_root = b.input("voter root", self.voter_root);
        let message = b.input("message", self.message);
        let owners: Vec<_> = self.owners.iter().map(|&owner| b.witness("owner", owner)).collect();
        let root = merkle::root(b, &owners);
        b.require_equal("the seats hash to the root", &root, &voter_root);

        let mut counts = vec![Num::zero(); owners.len()];
        for lane in &self.lanes {
            let (mut used, mut owner) = (Num::zero(), Num::zero());
            for (seat, (count, seated)) in counts.iter_mut().zip(&owners).enumerate() {
                let picked = b.flag("picked", lane.is_some_and(|(picked, _)| picked == seat));
                owner = owner + b.mul(seated, &picked);
                *count = &*count + &picked;
                used = used + picked;
            }
            b.require_flag("a lane counts one seat", &used);
            signature::verify(b, &used, &owner, &message, lane.map(|(_, signature)| signature));
        }

        let mut margin = Num::zero() - Num::constant(1);
        for (count, owner) in counts.iter().zip(&owners) {
            let occupied = b.is_zero(owner).not();
            b.zero_if("an occupied seat counts once at most", count, &(count - &occupied));
            margin = margin + count * Fr::from(3) - &occupied * Fr::from(2);
        }
        b.require_range("more than 2/3 signed", &margin, MARGIN_BITS);
    }
}
