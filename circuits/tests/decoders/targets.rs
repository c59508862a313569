//! Each decoder's check, with valid inputs to start from.

use crate::checks::{self, KEYS, MARKET, STATEMENT};
use codec::Encode;
use lockstep_primitives::{
    Word,
    bundle::{SignedBundle, Step},
    chunk::ChunkData,
    invocation::Invocation,
    job::{CertificateWitness, ChunkWitness, Task, Witness},
    leaf::ChainSet,
    machine::simulate,
    store::MemoryStore,
    testing::{A, CONTEXT, DEPLOYMENT, Party, signed},
    trails::Trails,
    trapdoor,
};
use rand::{SeedableRng, rngs::ChaCha8Rng};

/// A decoder under test.
pub struct Target {
    /// Tells whether it accepted the bytes, and panics if it misbehaved.
    pub check: fn(&[u8]) -> Option<()>,
    /// Inputs that it accepts.
    pub seeds: Vec<Vec<u8>>,
}

/// The target that is named after this check.
pub fn target(name: &str) -> Option<Target> {
    let (check, seeds): (fn(&[u8]) -> _, Vec<_>) = match name {
        "word" => {
            let heads = bundles().into_iter().flat_map(|x| x.bundle.terms().map(|x| x[0].encode()).collect::<Vec<_>>());
            (checks::word, heads.chain([DEPLOYMENT.to_string().into_bytes()]).collect())
        }
        "step" => (checks::step, bundles().iter().flat_map(steps).collect()),
        "invocation" => {
            let invoked = bundles().into_iter().filter(|signed| signed.bundle.is_invoked());
            (checks::invocation, invoked.map(|signed| Invocation::from(&signed).encode()).collect())
        }
        "change" => {
            let changes = chunks().into_iter().flat_map(|data| data.changes);
            (checks::change, changes.map(|(index, change)| bytes(&change.words(index))).collect())
        }
        "payout" => {
            (checks::payout, chunks().iter().flat_map(|data| &data.payouts).map(|x| bytes(&x.words())).collect())
        }
        "chunk_data" => (checks::chunk_data, chunks().iter().map(|data| bytes(&data.words())).collect()),
        "manifest" => (checks::manifest, vec![Trails::new(0, 1).seal([ChainSet(5); 3], u128::from).1.to_bytes()]),
        "key_set" => (checks::key_set, vec![KEYS.0.to_vec()]),
        "proof" => (checks::proof, vec![trapdoor::prove(&STATEMENT).encode()]),
        "bundle" => (checks::bundle, bundles().iter().map(Encode::encode).collect()),
        "task" => (checks::task, witnesses().map(|witness| Task { key_id: [7; 32], witness }.encode()).collect()),
        _ => return None,
    };
    Some(Target { check, seeds })
}

fn bytes(words: &[Word]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_bytes()).collect()
}

/// Bundles that the market accepts, with every kind of step among them.
fn bundles() -> Vec<SignedBundle> {
    let (mut rng, alice) = (ChaCha8Rng::seed_from_u64(1), Party::ALICE);
    let exit = signed(vec![alice.receive(A, 0), Step::Exit { leaf: 0, asset: A }, alice.pay(A)], &[]);
    let random = std::iter::repeat_with(|| MARKET.random_bundle(&mut rng));
    let valid = random.filter(|bundle| simulate(&MARKET.store, CONTEXT, bundle).is_ok());
    let mut bundles: Vec<_> = [exit].into_iter().chain(valid.take(20)).collect();
    let named = bundles.iter().map(|bundle| MARKET.in_format_2(bundle)).filter(|x| x.bundle.format() == 2);
    bundles.extend(named.collect::<Vec<_>>());
    let kinds: Vec<_> = bundles.iter().flat_map(|x| &x.bundle.steps).map(|step| step.kind() as u8).collect();
    assert!((1..=8).chain(10..=11).all(|kind| kinds.contains(&kind)), "not every kind of step came up: {kinds:?}");
    bundles
}

fn steps(signed: &SignedBundle) -> Vec<Vec<u8>> {
    let Invocation { terms, payloads, .. } = Invocation::from(signed);
    let mut payloads = payloads.into_iter();
    let with_payload = |(terms, step): (&[[u8; 32]; 4], &Step)| {
        let payload = step.attachment().and_then(|_| payloads.next());
        [terms.as_flattened(), &payload.unwrap_or_default()].concat()
    };
    terms.iter().zip(&signed.bundle.steps).map(with_payload).collect()
}

fn chunks() -> Vec<ChunkData> {
    let chunk = |(signed, manifest)| ChunkData { manifest, ..MARKET.clone().chunk(&[signed]) };
    bundles().into_iter().zip([None, Some(DEPLOYMENT)].into_iter().cycle()).map(chunk).collect()
}

fn witnesses() -> impl Iterator<Item = Witness> {
    let keys = [1, 2, 3, 4].map(|party| Party(party).key());
    let certificate = CertificateWitness {
        owners: keys.iter().map(|key| key.public().owner()).collect(),
        message: DEPLOYMENT,
        signatures: keys[1..].iter().map(|key| key.sign(DEPLOYMENT)).collect(),
    };
    let chunk = |signed: SignedBundle| {
        let receipt = simulate(&MARKET.store, CONTEXT, &signed).expect("the bundle is valid");
        let state = MemoryStore::extract(&MARKET.store, receipt.leaves_before().into_keys());
        Witness::Chunk { circuit: 0, chunk: ChunkWitness { state, ..MARKET.witness(vec![signed]) } }
    };
    let short = bundles().into_iter().filter(|signed| signed.bundle.slots().len() <= checks::SLOTS);
    short.take(5).map(chunk).chain([Witness::Certificate(certificate)])
}
