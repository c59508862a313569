//! Candidates and tickets.

use super::*;

#[test]
fn exactly_two_thirds_of_the_tickets_elect_no_one_and_one_more_does() {
    run(6, || {
        stand(&[2]);
        (1..=4).for_each(|voter| cast(ticket(voter, 1)).unwrap());
        assert_eq!(producer(), None);
        assert_ok!(cast(ticket(5, 1)));
        assert_eq!(InOffice::<Test>::get(), Some(Office { round: 1, producer: [2; 32], payee: [2; 20] }));
    });
}

#[test]
fn a_voter_has_one_ticket_in_the_pool_and_on_chain_whoever_it_is_for() {
    run(4, || {
        stand(&[1, 2]);
        let tags = |ticket| Voting::authorize_ticket(TransactionSource::External, &ticket).unwrap().0.provides;
        assert_eq!(tags(ticket(1, 0)), tags(ticket(1, 1)));
        assert_ok!(cast(ticket(1, 0)));
        for candidate in [0, 1] {
            assert_noop!(cast(ticket(1, candidate)), InvalidTransaction::Stale);
        }
    });
}

#[test]
fn a_proof_holds_for_its_own_candidate_and_nullifier_only() {
    run(4, || {
        stand(&[1, 2]);
        assert_noop!(cast(Ticket { candidate: 1, ..ticket(1, 0) }), InvalidTransaction::BadProof);
        assert_noop!(cast(Ticket { nullifier: 7.into(), ..ticket(1, 0) }), InvalidTransaction::BadProof);
    });
}

#[test]
fn an_outsider_can_neither_stand_nor_vote() {
    run(4, || {
        assert_noop!(Voting::declare(by(9), 1), Refusal::NotSeated);
        stand(&[1]);
        // The circuit lets an outsider prove membership only of some other tree.
        let (outsider, root) = (ticket(9, 0), lockstep_primitives::voters::root(2, [Party(9).key().public().owner()]));
        let proof = trapdoor::prove(&ticket_inputs(DEPLOYMENT, root, 1, 0, outsider.nullifier));
        assert_noop!(cast(Ticket { proof, ..outsider.clone() }), InvalidTransaction::BadProof);
        assert_noop!(Voting::cast_ticket(by(9), Box::new(outsider)), DispatchError::BadOrigin);
    });
}

#[test]
fn declarations_and_tickets_each_have_their_time() {
    run(4, || {
        assert_noop!(Voting::declare(by(1), 2), Refusal::NotDeclaring);
        assert_ok!(Voting::declare(by(1), 1));
        assert_noop!(Voting::declare(by(1), 1), Refusal::AlreadyDeclared);
        assert_noop!(cast(ticket(1, 0)), InvalidTransaction::Future);
        stand(&[]);
        assert_noop!(Voting::declare(by(2), 1), Refusal::NotDeclaring);
        assert_noop!(cast(ticket(1, 1)), InvalidTransaction::Call);
    });
}

#[test]
fn a_split_election_starts_again_and_its_tickets_go_stale() {
    run(4, || {
        stand(&[1, 2]);
        (1..=3).for_each(|voter| cast(ticket(voter, voter % 2)).unwrap());
        let late = ticket(4, 1);
        advance(PARAMETERS.ticket_period);
        assert_noop!(cast(late), InvalidTransaction::Stale);
        assert_eq!((elect(3), producer()), (2, Some(3)));
    });
}

#[test]
fn a_producer_serves_until_it_has_a_successor() {
    run(4, || {
        elect(1);
        assert_noop!(Voting::declare(by(2), 2), Refusal::NotDeclaring);
        advance(PARAMETERS.term + 10);
        assert_eq!(producer(), Some(1));
        elect(2);
        assert_eq!(producer(), Some(2));
    });
}

#[test]
fn governance_cannot_leave_no_time_to_declare() {
    run(4, || {
        assert_noop!(Voting::set_parameters(by(1), PARAMETERS), DispatchError::BadOrigin);
        let parameters = Parameters { declare_period: 0, ..PARAMETERS };
        assert_noop!(Voting::set_parameters(RuntimeOrigin::root(), parameters), Refusal::BadParameters);
    });
}

#[test]
fn an_election_waits_for_voters_whose_finality_lags() {
    run(4, || {
        // The one that watches the best block does not get the list to itself.
        assert_ok!(Voting::declare(by(1), 1));
        for _ in 0..70 {
            advance(1);
            assert!(Voting::now() + 1 < NextElection::<Test>::get().closes, "the list shows as closed");
        }
        stand(&[2, 3]);

        let in_time = |_: &u32| {
            let tickets = [1, 2, 3].map(|voter| ticket(voter, 1));
            advance(70);
            let counted = tickets.into_iter().all(|ticket| cast(ticket).is_ok());
            if !counted {
                stand(&[1, 2, 3]);
            }
            counted
        };
        assert_eq!(((1..=8).find(in_time), producer()), (Some(5), Some(2)));
    });
}

#[test]
fn once_unsigned_tickets_are_refused_only_a_voter_can_have_one_checked() {
    run(4, || {
        stand(&[1, 2, 3]);
        assert_noop!(Voting::set_unsigned_tickets(by(1), false), DispatchError::BadOrigin);
        assert_ok!(Voting::set_unsigned_tickets(RuntimeOrigin::root(), false));
        let refusal = Voting::authorize_ticket(TransactionSource::External, &ticket(1, 0));
        assert_eq!(refusal, Err(InvalidTransaction::BadSigner.into()));

        let send = |sender, ticket| Voting::cast_signed_ticket(by(sender), Box::new(ticket));
        assert_noop!(send(9, ticket(1, 0)), Refusal::NotSeated);
        assert_noop!(send(1, Ticket { candidate: 1, ..ticket(1, 0) }), Refusal::BadProof);
        (1..=3).for_each(|voter| _ = send(voter, ticket(voter, 0)).unwrap());
        assert_eq!(producer(), Some(1));
    });
}
