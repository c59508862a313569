use crate::{assert_tight, broken, plus_one};
use lockstep_circuits::{Instance, WitnessError, ticket::Ticket};
use lockstep_primitives::{Word, testing::*, voters};

fn ticket(voter: u8, round: u64, candidate: u8) -> Result<Ticket, WitnessError> {
    let owners: Vec<Word> = (0..16).map(|seat| Party(seat).key().public().owner()).collect();
    Ticket::new(DEPLOYMENT, 2, &owners, &Party(voter).key(), round, candidate)
}

#[test]
fn a_ticket_is_proved_and_no_witness_can_change_alone() {
    assert_tight(Instance::Ticket(ticket(6, 1, 0).unwrap()));
}

#[test]
fn a_voter_has_one_nullifier_for_each_round() {
    let nullifier = |voter, round, candidate| ticket(voter, round, candidate).unwrap().nullifier();
    assert_eq!(nullifier(6, 1, 0), nullifier(6, 1, 3));
    assert_ne!(nullifier(6, 1, 0), nullifier(6, 2, 0));
    assert_ne!(nullifier(6, 1, 0), nullifier(7, 1, 0));
}

#[test]
fn an_outsider_cannot_vote() {
    assert_eq!(ticket(99, 1, 0).err(), Some(WitnessError::NotSeated));
    let mut forged = Ticket { secret: Party(99).key().expose(), ..ticket(6, 1, 0).unwrap() };
    forged.inputs[4] = voters::nullifier(forged.secret, DEPLOYMENT, 1);
    assert_eq!(broken(Instance::Ticket(forged)).unwrap(), "the key has a seat");
}

#[test]
fn each_constrained_public_input_is_bound() {
    for input in [0, 1, 2, 4] {
        let mut ticket = ticket(6, 1, 0).unwrap();
        ticket.inputs[input] = plus_one(ticket.inputs[input]);
        let expected = if input == 1 { "the key has a seat" } else { "the nullifier is the key's for this round" };
        assert_eq!(broken(Instance::Ticket(ticket)).unwrap(), expected);
    }
}
