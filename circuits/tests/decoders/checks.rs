//! What each decoder must do with any bytes: never panic, and accept only the one encoding of a value.
//! Each check tells whether its input was accepted. The fuzzer in `fuzz/` runs the same checks.

use codec::{Decode, DecodeAll, Encode};
use lockstep_circuits::{certificate::Certificate, chunk::Chunk};
use lockstep_primitives::{
    Word,
    bundle::{Bundle, Head, Payload, SignedBundle, Step},
    chunk::ChunkData,
    effect::{Change, Payout},
    groth16::{self, Claim, Proof},
    invocation::Invocation,
    job::{Task, Witness},
    keys::{Circuit, KeySet, Sizes},
    leaf::Asset,
    manifest::Manifest,
    signature::SecretKey,
    store::MemoryStore,
    testing::{CONTEXT, DEPLOYMENT, Party, World},
    trapdoor, tree,
    voters::MAX_LEVELS,
};
use std::sync::LazyLock;

/// The state that inputs are tried on.
pub static MARKET: LazyLock<World> = LazyLock::new(World::market);
/// Keys that [`proof`] verifies under.
pub static KEYS: LazyLock<KeySet> = LazyLock::new(|| trapdoor::keys(&Sizes { levels: 1, slots: vec![8] }));
/// The statement that [`proof`] verifies.
pub const STATEMENT: [Word; 2] = [DEPLOYMENT, Word::ZERO];

/// The most slots that [`task`] lays out, which bounds the time of one input.
pub const SLOTS: usize = 2;

fn scale<T: Decode + Encode>(bytes: &[u8]) -> Option<T> {
    T::decode_all(&mut &bytes[..]).ok().inspect(|value| assert_eq!(value.encode(), bytes))
}

fn words(bytes: &[u8]) -> Option<Vec<Word>> {
    bytes.chunks(32).map(scale).collect()
}

pub fn word(bytes: &[u8]) -> Option<()> {
    if let Some((text, word)) = str::from_utf8(bytes).ok().and_then(|text| Some((text, text.parse::<Word>().ok()?))) {
        assert_eq!(word.to_string(), text.to_lowercase());
        return Some(());
    }
    let word: Word = scale(bytes)?;
    assert_eq!(word.to_string().parse(), Ok(word));
    if let Some(head) = Head::unpack(word) {
        assert_eq!(Head::pack(head.kind, head.detail, head.amount), word);
    }
    Some(())
}

/// Four words, then a payload if there is one.
pub fn step(bytes: &[u8]) -> Option<()> {
    let (terms, rest) = bytes.split_at_checked(4 * 32)?;
    let payload = Payload::from_bytes(rest).inspect(|payload| assert_eq!(payload.to_bytes(), rest));
    let terms: [Word; 4] = scale(terms)?;
    let expiry = Head::unpack(terms[0])?.expiry();
    let step = Step::from_terms(terms, expiry, &mut payload.into_iter())?;
    assert_eq!(step.terms(expiry), terms);
    Some(())
}

pub fn invocation(bytes: &[u8]) -> Option<()> {
    let invocation: Invocation = scale(bytes)?;
    let signed = invocation.bundle().ok()?;
    // Spare payloads are ignored, since the proxy's queue commits to the terms alone.
    let again = Invocation::from(&signed);
    assert_eq!((&again.terms, &again.signatures), (&invocation.terms, &invocation.signatures));
    assert!(invocation.payloads.starts_with(&again.payloads));
    Some(())
}

pub fn change(bytes: &[u8]) -> Option<()> {
    let words = words(bytes)?;
    let mut rest = &words[..];
    let Some((index, change)) = Change::read(&mut rest) else {
        assert_eq!(rest, words, "a refused change consumed words");
        return None;
    };
    assert_eq!([&change.words(index), rest].concat(), words);
    Some(())
}

pub fn payout(bytes: &[u8]) -> Option<()> {
    let words = scale(bytes)?;
    assert_eq!(Payout::from_words(words)?.words(), words);
    Some(())
}

pub fn chunk_data(bytes: &[u8]) -> Option<()> {
    let words = words(bytes)?;
    let data = ChunkData::from_words(&words)?;
    assert_eq!(data.words(), words);
    let mut store = MARKET.store.clone();
    if data.replay(&mut store).is_some() {
        assert_eq!(tree::root(&store), data.new_root);
    }
    Some(())
}

pub fn manifest(bytes: &[u8]) -> Option<()> {
    assert_eq!(Manifest::from_bytes(bytes)?.to_bytes(), bytes);
    Some(())
}

pub fn key_set(bytes: &[u8]) -> Option<()> {
    // A key set is read from storage and from calls before it is checked, so no reader may rely on the check.
    let keys = KeySet(bytes.to_vec().try_into().ok()?);
    let sizes = keys.sizes();
    let sections: Vec<_> = sizes.circuits().take(12).map(|circuit| keys.section(circuit)).collect();
    let shared = keys.shared_section();
    keys.check().ok()?;
    let sections = sections.into_iter().flat_map(|section| <[_; 2]>::from(section.expect("a circuit has its key")));
    let points: Vec<_> = shared.into_iter().chain(sections).collect();
    assert_eq!(KeySet::new(&sizes, &points.concat()).as_ref(), Ok(&keys));
    Some(())
}

pub fn proof(bytes: &[u8]) -> Option<()> {
    let proof: Proof = scale(bytes)?;
    groth16::verify(&KEYS, &[Claim { circuit: Circuit::Certificate, inputs: &STATEMENT, proof: &proof }]).then(|| {
        // Other proofs hold too, but changing bytes does not find them: only a second encoding of a point would.
        assert_eq!(proof, trapdoor::prove(&STATEMENT));
    })
}

pub fn bundle(bytes: &[u8]) -> Option<()> {
    let given: SignedBundle = scale(bytes)?;
    let mut world = MARKET.clone();
    let receipt = world.apply(&given).or_else(|_| {
        // Any change voids the signatures, which would hide the steps behind the first debit.
        static SIGNERS: LazyLock<[SecretKey; 2]> = LazyLock::new(|| [Party::ALICE.key(), Party::PROVIDER.key()]);
        given.bundle.check()?;
        world.apply(&given.bundle.clone().sign(DEPLOYMENT, &SIGNERS.each_ref()))
    });
    let (bundle, receipt) = (&given.bundle, receipt.ok()?);

    let mut data = ChunkData::new(DEPLOYMENT, tree::root(&MARKET.store), CONTEXT.time);
    data.push(bundle, receipt.changes(), receipt.payouts(), tree::root(&world.store));
    assert_eq!(ChunkData::from_words(&data.words()).as_ref(), Some(&data));
    assert_eq!(data.replay(&mut MARKET.store.clone()), Some(()));
    for asset in bundle.steps.iter().map(Step::asset) {
        assert_conserved(asset, bundle, &data.payouts, &world.store);
    }
    if bundle.is_invoked() {
        assert_eq!(Invocation::from(&given).bundle().as_ref(), Ok(&given));
    }
    Some(())
}

fn assert_conserved(asset: Asset, bundle: &Bundle, payouts: &[Payout], after: &MemoryStore) {
    // A sum is its carries and its low 128 bits, since several leaves may be full.
    let total = |store: &MemoryStore, moved: Vec<u128>| {
        let held = store.leaves().filter(|(_, leaf)| leaf.account.asset == asset).map(|(_, leaf)| leaf.balance);
        held.chain(moved).fold((0, 0u128), |(carries, sum), amount| {
            let (sum, carried) = sum.overflowing_add(amount);
            (carries + u8::from(carried), sum)
        })
    };
    let received = match bundle.steps[0] {
        Step::Receive { asset: arrived, amount, .. } if arrived == asset => amount,
        _ => 0,
    };
    let paid = payouts.iter().filter(|payout| payout.asset == asset).map(|payout| payout.amount);
    assert_eq!(total(&MARKET.store, vec![received]), total(after, paid.collect()));
}

pub fn task(bytes: &[u8]) -> Option<()> {
    // SCALE reads a map's entries in any order, so a task has several encodings. Nothing hashes its bytes.
    let task = Task::decode_all(&mut &bytes[..]).ok()?;
    assert_eq!(scale::<Task>(&task.encode()).as_ref(), Some(&task));
    match task.witness {
        Witness::Chunk { chunk, .. } | Witness::FirstChunk { chunk, .. } => {
            let needed: usize = chunk.bundles.iter().map(|signed| signed.bundle.slots().len()).sum();
            let (circuit, data) = Chunk::new(&chunk, needed.min(SLOTS)).ok()?;
            assert_eq!((circuit.slots.len(), data.old_root), (needed, tree::root(&chunk.state)));
        }
        Witness::Certificate(witness) => {
            let circuit = (1..=MAX_LEVELS).find_map(|levels| Certificate::new(&witness, levels).ok())?;
            for &(seat, signature) in circuit.lanes.iter().flatten() {
                assert!(signature.key.owner() == witness.owners[seat] && signature.verify(witness.message));
            }
        }
    }
    Some(())
}
