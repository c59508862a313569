//! Keeps `vectors.json` equal to what the code gives. Run with `UPDATE_VECTORS=1` to rewrite it.

use codec::Encode;
use lockstep_primitives::{
    Word,
    batch::{Content, Header, Office, data_hash},
    bundle::{Amount, OfferTerms, Payload, SignedBundle, Step},
    chunk::{ChunkData, public_inputs},
    invocation::{Invocation, Outcome},
    leaf::Price,
    manifest::{Leg, Manifest},
    message::Message,
    testing::*,
    tree, trial, voters,
    word::keccak_words,
};
use serde_json::{Value, json};

fn hex(bytes: impl AsRef<[u8]>) -> String {
    format!("0x{}", hex::encode(bytes))
}

fn describe(signed: &SignedBundle) -> Value {
    let invocation = Invocation::from(signed);
    json!({
        "terms": signed.bundle.terms().flatten().collect::<Vec<_>>(),
        "termsHash": hex(invocation.terms_hash()),
        "digest": signed.bundle.digest(DEPLOYMENT),
        "payloads": invocation.payloads.iter().map(hex).collect::<Vec<_>>(),
        "signatures": hex(invocation.signatures),
        "scale": hex(signed.encode()),
    })
}

/// Each form that format 2 adds, as a bundle that applies to the market.
fn format_2() -> Value {
    let (alice, provider, market) = (Party::ALICE, Party::PROVIDER, World::market());
    let (leaf, account) = (market.leaf(provider, B).0, provider.account(B));
    let terms = OfferTerms { limit: 500, price: Price { give: 3, per: 4 }, credit: provider.account(A).id() };
    let offer = |terms| signed(vec![Step::OfferFrom { leaf, nonce: 1, account, terms }], &[provider]);
    let take = market.named(market.take(alice, A, 30));
    let bundles = [
        ("takeFrom", signed(vec![take.clone(), alice.pay(A)], &[alice])),
        ("invokedTakeFrom", signed(vec![alice.receive(A, 5), take, alice.pay(A)], &[alice])),
        ("offerFrom", offer(Some(terms))),
        ("clearOfferFrom", offer(None)),
    ];
    let described = bundles.iter().map(|(name, signed)| {
        market.clone().apply(signed).unwrap();
        (*name, describe(signed))
    });
    json!({
        "bundles": Value::from_iter(described),
        "trialSeedSerial1": trial::seed(DEPLOYMENT, 1),
        "emptySubtree": tree::EMPTY_SUBTREE,
        "batch": first_chunk(),
    })
}

/// The first chunk of batch 5, with a transfer on the market, and its manifest.
fn first_chunk() -> Value {
    let mut market = World::market();
    let legs = vec![Leg { chain: 0, link: 2, fee: 1_000, needs: 1 }, Leg { chain: 1, link: 4, fee: 7, needs: 0 }];
    let manifest = Manifest(legs.try_into().unwrap());
    let transfer = signed(vec![Party::ALICE.receive(A, 100), market.trade(B, 66), Party::BOB.pay(B)], &[]);
    let data = ChunkData { manifest: Some(manifest.digest()), ..market.chunk(&[transfer]) };
    assert_eq!(ChunkData::from_words(&data.words()).as_ref(), Some(&data));
    let leg = |x: &Leg| json!({ "chain": x.chain, "link": x.link, "fee": x.fee as u64, "needs": x.needs as u64 });
    json!({
        "manifest": hex(manifest.to_bytes()),
        "legs": manifest.0.iter().map(leg).collect::<Vec<_>>(),
        "marks": data.marks.iter().map(|x| json!({ "chain": x.chain, "old": x.old, "new": x.new })).collect::<Vec<_>>(),
        "data": data.words(),
    })
}

fn vectors() -> Value {
    let (alice, bob, market) = (Party::ALICE, Party::BOB, World::market());
    let payload = Payload { fallback: alice.address(), data: b"thanks".to_vec().try_into().unwrap() };
    let call = Step::Call { to: bob.address(), asset: B, amount: Amount::Rest, payload };
    let offered = market.leaf(Party::PROVIDER, B).0;
    let mut bundles = World::market_bundles();
    bundles.extend([
        signed(vec![alice.receive(A, 100), market.trade(B, 66), bob.pay(B)], &[]),
        signed(vec![market.take(alice, A, 30), market.trade(B, 20), call], &[alice]),
        signed(vec![bob.receive(B, 0), Step::Exit { leaf: offered, asset: B }, bob.pay(B)], &[]),
    ]);
    let names = ["deposit", "depositAndOpen", "offer", "transfer", "call", "forcedExit"];

    let mut world = World::default();
    let mut data = ChunkData::new(DEPLOYMENT, tree::root(&world.store), CONTEXT.time);
    let (mut described, mut outcomes) = (serde_json::Map::new(), Vec::new());
    for (name, signed) in names.into_iter().zip(&bundles) {
        let (bundle, receipt) = (&signed.bundle, world.apply(signed).unwrap());
        data.push(bundle, receipt.changes(), receipt.payouts(), tree::root(&world.store));
        outcomes.extend(bundle.is_invoked().then(|| Outcome::Applied.byte(bundle.steps[0].asset().chain)));
        described.insert(name.into(), describe(signed));
    }

    let (words, commitment) = (data.words(), Word::from(7));
    let [_, z, y] = public_inputs(&words, commitment);
    let owners = [alice, bob].map(|party| party.key().public().owner());
    let content = Content {
        number: 1,
        old_root: data.old_root,
        new_root: data.new_root,
        voter_root: voters::root(2, owners),
        next_voter_root: voters::root(2, [owners[0]]),
        data_hash: data_hash(&outcomes, &[keccak_words(&words)]),
        key_id: [0x11; 32],
        circuit: 1,
        time: CONTEXT.time,
    };
    let office = Office { round: 5, producer: [0x22; 32], payee: [0x33; 20] };
    json!({
        "version": 1,
        "deployment": DEPLOYMENT,
        "alice": { "seed": hex([alice.0; 32]), "key": alice.key().public(), "owner": owners[0] },
        "bundles": described,
        "format2": format_2(),
        "chunk": { "data": words, "commitment": commitment, "z": z, "y": y },
        "outcomes": hex(outcomes),
        "header": {
            "number": content.number, "oldRoot": content.old_root, "newRoot": content.new_root,
            "voterRoot": content.voter_root, "nextVoterRoot": content.next_voter_root,
            "dataHash": hex(content.data_hash), "keyId": hex(content.key_id), "circuit": content.circuit,
            "time": content.time, "round": office.round, "producer": hex(office.producer), "payee": hex(office.payee),
        },
        "messages": {
            "batch": Message::Batch(Header { content, office }).digest(DEPLOYMENT),
            "skipRound5": Message::Skip(5).digest(DEPLOYMENT),
            "revokeSkipRound5": Message::RevokeSkip(5).digest(DEPLOYMENT),
            "keysSerial1": Message::Keys { serial: 1, key_id: content.key_id }.digest(DEPLOYMENT),
        },
    })
}

#[test]
fn the_published_vectors_are_current() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/vectors.json");
    if std::env::var_os("UPDATE_VECTORS").is_some() {
        std::fs::write(path, format!("{:#}\n", vectors())).unwrap();
    }
    assert_eq!(serde_json::from_slice::<Value>(&std::fs::read(path).unwrap()).unwrap(), vectors());
}
