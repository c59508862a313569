use crate::{assert_tight, broken, plus_one};
use lockstep_circuits::{Instance, WitnessError, certificate::Certificate};
use lockstep_primitives::{Word, job::CertificateWitness, testing::Party};

fn witness(seated: u8, signers: &[u8]) -> CertificateWitness {
    let owner = |seat| if seat < seated { Party(seat).key().public().owner() } else { Word::ZERO };
    let message = Word::from(9);
    let signatures = signers.iter().map(|&seat| Party(seat).key().sign(message)).collect();
    CertificateWitness { owners: (0..16).map(owner).collect(), message, signatures }
}

/// What five of six voters' certificate breaks after `cheat`.
fn broken_by(cheat: impl FnOnce(&mut Certificate)) -> String {
    let mut certificate = Certificate::new(&witness(6, &[0, 1, 2, 3, 5]), 2).unwrap();
    cheat(&mut certificate);
    broken(Instance::Certificate(certificate)).unwrap()
}

#[test]
fn a_quorum_is_proved_and_no_witness_can_change_alone() {
    assert_tight(Instance::Certificate(Certificate::new(&witness(4, &[3, 0, 2]), 2).unwrap()));
}

#[test]
fn a_full_house_fits_the_lanes() {
    let everyone: Vec<_> = (0..16).collect();
    assert_eq!(broken(Instance::Certificate(Certificate::new(&witness(16, &everyone), 2).unwrap())), None);
}

#[test]
fn the_least_and_the_largest_quorum_of_64_seats_are_proved() {
    for signers in [43, 64] {
        let owners = (0..64).map(|seat| Party(seat).key().public().owner()).collect();
        let witness = CertificateWitness { owners, ..witness(64, &(0..signers).collect::<Vec<_>>()) };
        assert_eq!(broken(Instance::Certificate(Certificate::new(&witness, 3).unwrap())), None);
    }
}

#[test]
fn exactly_two_thirds_cannot_be_proved() {
    assert_eq!(
        Certificate::new(&witness(6, &[0, 1, 2, 3]), 2).err(),
        Some(WitnessError::NoQuorum { signed: 4, quorum: 5 })
    );
    assert_eq!(broken_by(|x| x.lanes[4] = None), "more than 2/3 signed");
}

#[test]
fn a_signature_listed_twice_counts_once() {
    assert!(Certificate::new(&witness(6, &[0, 1, 2, 3, 3]), 2).is_err());
    assert_eq!(broken_by(|x| x.lanes[4] = x.lanes[3]), "an occupied seat counts once at most");
    assert_eq!(broken_by(|x| x.lanes[4] = x.lanes[3].map(|(_, twice)| (4, twice))), "signature/the key is the owner's");
}

#[test]
fn an_outsider_cannot_fill_a_vacant_seat() {
    let outsider = Party(99).key();
    assert_eq!(broken_by(|x| x.lanes[4] = Some((9, outsider.sign(x.message)))), "signature/the key is the owner's");
    assert_eq!(broken_by(|x| x.owners[4] = Word::ZERO), "the seats hash to the root");
}

#[test]
fn each_public_input_is_bound() {
    assert_eq!(broken_by(|x| x.voter_root = plus_one(x.voter_root)), "the seats hash to the root");
    assert_eq!(broken_by(|x| x.message = plus_one(x.message)), "signature/the challenge matches");
}
