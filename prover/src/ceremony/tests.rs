//! Each check of a ceremony, on a circuit of a few constraints and powers whose secrets are known.

use super::{contribution::draw_secret, *};
use crate::{ToxicWaste, curve::FixedBase, domain, generate};
use bellman::{ConstraintSystem, SynthesisError};
use blstrs::{G1Affine, G2Affine};
use ff::Field;
use group::CurveAffine;
use lockstep_circuits::{Fr, gadgets::Builder};
use std::sync::Arc;
use zeroize::Zeroizing;

struct Small;

impl bellman::Circuit<Fr> for Small {
    fn synthesize<CS: ConstraintSystem<Fr>>(self, cs: &mut CS) -> Result<(), SynthesisError> {
        Builder::run(cs, |b| {
            let (input, x) = (b.input("input", 1.into()), b.witness("x", 2.into()));
            // `x` has a long column, and the products have short ones.
            let last = (2..30).fold(x.clone(), |last, n| b.mul(&(&last - &input), &(&x * Fr::from(n) + &last)));
            b.require_equal("last", &last, &input);
        })
    }
}

fn waste() -> ToxicWaste {
    let [tau, alpha, beta, delta] = [3, 5, 7, 11].map(|n| Fr::from(n).invert().unwrap());
    ToxicWaste { tau, alpha, beta, delta }
}

/// Twice as many as the circuit needs.
fn powers_of(ToxicWaste { tau, alpha, beta, .. }: ToxicWaste) -> Powers {
    let list = |first, count| domain::powers(first, tau).take(count).collect::<Vec<_>>();
    let g1 = FixedBase::new(256);
    Powers {
        tau_g1: g1.multiples(&list(Fr::ONE, 127)),
        tau_g2: FixedBase::new(64).multiples(&list(Fr::ONE, 64)),
        alpha_tau_g1: g1.multiples(&list(alpha, 64)),
        beta_tau_g1: g1.multiples(&list(beta, 64)),
        beta_g2: (G2Affine::generator() * beta).into(),
    }
}

/// A point of the curve that is outside the subgroup.
fn outsider() -> G1Affine {
    let at = |x| G1Affine::from_compressed_unchecked(&std::array::from_fn(|i| [0x80, x, 0][i.min(2)])).into_option();
    (1..).filter_map(at).find(|point| !bool::from(point.is_torsion_free())).unwrap()
}

fn negate_last<P: CurveAffine>(points: &mut [P]) {
    let last = points.last_mut().unwrap();
    *last = -*last;
}

fn record(names: &[&str]) -> Record {
    let circuits = vec![(Circuit::Exit, [1; 32]), (Circuit::Ticket, [2; 32])];
    let header = Header { levels: 2, slots: vec![9], circuits, powers: [3; 32] };
    let mut record = Record { header, contributions: Vec::new() };
    names.iter().for_each(|name| add(&mut record, name, [(); 2].map(|()| draw_secret(&[]).unwrap())));
    record
}

fn add(record: &mut Record, name: &str, secrets: [Zeroizing<Fr>; 2]) {
    record.contributions.push(Contribution::new(&record.hash(), name, &record.verify().unwrap(), &secrets));
}

fn culprit(record: &Record) -> Option<(usize, String)> {
    match record.verify() {
        Err(CeremonyError::Contribution(contributor)) => Some((contributor.number, contributor.name)),
        _ => None,
    }
}

#[test]
fn a_ceremony_gives_the_key_that_its_secrets_would() {
    let matrices = Matrices::new(Small).unwrap();
    let mut key = start::first_key(&matrices, &powers_of(waste()));
    key::rescale(&mut key, &waste().delta);
    assert!(key == generate(&matrices, &waste()).unwrap());
}

#[test]
fn a_change_to_any_part_of_a_key_is_caught() {
    let (matrices, powers) = (Matrices::new(Small).unwrap(), powers_of(waste()));
    let honest = generate(&matrices, &waste()).unwrap();
    let is_valid = |key: &Parameters| key::is_valid(key, &matrices, &powers, &honest.vk.delta_g1);
    assert!(is_valid(&honest));
    let changes: [fn(&mut Parameters); 15] = [
        |key| key.vk.alpha_g1 = -key.vk.alpha_g1,
        |key| key.vk.beta_g1 = -key.vk.beta_g1,
        |key| key.vk.beta_g2 = -key.vk.beta_g2,
        |key| key.vk.gamma_g2 = key.vk.delta_g2,
        |key| key.vk.delta_g1 = -key.vk.delta_g1,
        |key| key.vk.delta_g2 = -key.vk.delta_g2,
        |key| negate_last(&mut key.vk.ic),
        |key| negate_last(Arc::make_mut(&mut key.h).as_mut_slice()),
        |key| negate_last(Arc::make_mut(&mut key.l).as_mut_slice()),
        |key| negate_last(Arc::make_mut(&mut key.a).as_mut_slice()),
        |key| negate_last(Arc::make_mut(&mut key.b_g1).as_mut_slice()),
        |key| negate_last(Arc::make_mut(&mut key.b_g2).as_mut_slice()),
        |key| _ = Arc::make_mut(&mut key.h).pop(),
        |key| Arc::make_mut(&mut key.l)[0] = outsider(),
        // A whole and consistent key, but for a δ that no contribution led to.
        |key| key::rescale(key, &Fr::from(2)),
    ];
    for (index, change) in changes.iter().enumerate() {
        let mut key = honest.clone();
        change(&mut key);
        assert!(!is_valid(&key), "change {index}");
    }
}

#[test]
fn a_change_to_any_list_of_powers_is_caught() {
    let honest = powers_of(waste());
    let check = |change: fn(&mut Powers)| {
        let mut powers = honest.clone();
        change(&mut powers);
        powers.check().err()
    };
    assert_eq!(check(|_| ()), None);
    assert_eq!(check(|x| negate_last(&mut x.tau_g1)), Some(CeremonyError::PtauPowers));
    assert_eq!(check(|x| negate_last(&mut x.tau_g2)), Some(CeremonyError::PtauPowers));
    assert_eq!(check(|x| negate_last(&mut x.alpha_tau_g1)), Some(CeremonyError::PtauPowers));
    assert_eq!(check(|x| negate_last(&mut x.beta_tau_g1)), Some(CeremonyError::PtauPowers));
    assert_eq!(check(|x| x.beta_g2 = -x.beta_g2), Some(CeremonyError::PtauPowers));
    assert_eq!(check(|x| x.tau_g1.iter_mut().for_each(|point| *point = -*point)), Some(CeremonyError::PtauPowers));
    assert_eq!(check(|x| x.tau_g1[9] = outsider()), Some(CeremonyError::PtauPoint));
    assert_eq!(check(|x| x.tau_g2[9] = G2Affine::identity()), Some(CeremonyError::PtauPoint));
}

#[test]
fn powers_that_nobody_contributed_to_are_refused() {
    for trivial in [
        ToxicWaste { tau: Fr::ONE, ..waste() },
        ToxicWaste { tau: -Fr::ONE, ..waste() },
        ToxicWaste { alpha: Fr::ONE, ..waste() },
        ToxicWaste { beta: Fr::ONE, ..waste() },
    ] {
        assert_eq!(powers_of(trivial).check(), Err(CeremonyError::PtauTrivial));
    }
}

#[test]
fn a_contribution_that_is_changed_moved_or_replayed_is_named() {
    let honest = record(&["alice", "bob", "carol"]);
    let after = |change: fn(&mut Record)| {
        let mut record = honest.clone();
        change(&mut record);
        culprit(&record)
    };
    // This bit of a compressed point is its sign, so the point stays valid.
    const SIGN: u8 = 0x20;
    assert_eq!(after(|_| ()), None);
    assert_eq!(after(|x| x.contributions[1].steps[1].delta[0] ^= SIGN), Some((2, "bob".into())));
    assert_eq!(after(|x| x.contributions[1].steps[0].public[0] ^= SIGN), Some((2, "bob".into())));
    assert_eq!(after(|x| x.contributions[1].steps[0].proof[0] ^= SIGN), Some((2, "bob".into())));
    assert_eq!(after(|x| x.contributions[1].steps[0].proof[50] ^= 1), Some((2, "bob".into())));
    assert_eq!(after(|x| x.contributions[1].steps.truncate(1)), Some((2, "bob".into())));
    assert_eq!(after(|x| x.contributions[0].steps.swap(0, 1)), Some((1, "alice".into())));
    assert_eq!(after(|x| x.contributions[1].name = "eve".into()), Some((2, "eve".into())));
    assert_eq!(after(|x| _ = x.contributions.remove(1)), Some((2, "carol".into())));
    assert_eq!(after(|x| x.contributions.push(x.contributions[2].clone())), Some((4, "carol".into())));
    assert_eq!(after(|x| x.header.powers[0] ^= 1), Some((1, "alice".into())));
}

#[test]
fn a_contributor_cannot_discard_earlier_secrets() {
    let mut record = record(&["alice"]);
    let secrets = [2, 3].map(|n| Zeroizing::new(Fr::from(n)));
    record.contributions.push(Contribution::new(&record.hash(), "eve", &[G1Affine::generator(); 2], &secrets));
    assert_eq!(culprit(&record), Some((2, "eve".into())));
}

#[test]
fn a_secret_of_zero_or_one_is_refused() {
    for secret in [Fr::ZERO, Fr::ONE] {
        let mut record = record(&[]);
        add(&mut record, "eve", [Fr::from(2), secret].map(Zeroizing::new));
        assert_eq!(culprit(&record), Some((1, "eve".into())));
    }
}

#[test]
fn a_record_of_impossible_circuits_is_not_read() {
    let reads = |change: fn(&mut Header)| {
        let (mut record, mut bytes) = (record(&[]), Vec::new());
        change(&mut record.header);
        record.write(&mut bytes).unwrap();
        Record::read(&mut &bytes[..]).is_some()
    };
    assert!(reads(|_| ()));
    assert!(!reads(|header| header.levels = 200));
    assert!(!reads(|header| header.circuits.clear()));
    assert!(!reads(|header| header.circuits[1].0 = Circuit::Exit));
    assert!(!reads(|header| header.circuits[1].0 = Circuit::Chunk(1)));
}

#[test]
fn a_transcript_may_be_for_a_chunk_circuit_of_any_format() {
    let (dir, circuit) = (tempfile::tempdir().unwrap(), Circuit::Chunk(0));
    let (transcript, ptau) = (dir.path().join("transcript"), dir.path().join("absent.ptau"));
    let mut key = generate(&Matrices::new(Small).unwrap(), &waste()).unwrap();
    key.h = Arc::new(vec![G1Affine::generator(); 1 << 14]);
    // The powers are read only once the circuit has been recognised.
    let recognises = |shape| {
        let header = Header { levels: 1, slots: vec![1, 8], circuits: vec![(circuit, shape)], powers: [3; 32] };
        let record = Record { header, contributions: Vec::new() };
        Ceremony { record, keys: vec![key.clone()] }.write(&transcript).unwrap();
        matches!(Ceremony::verify(&transcript, &ptau, &|_| ()), Err(Error::File { path, .. }) if path == ptau)
    };
    let shape = |format| matrices(circuit, format, &Sizes { levels: 1, slots: vec![1, 8] }).unwrap().shape();
    assert_eq!([shape(1), shape(2), [0; 32]].map(recognises), [true, true, false]);
}
