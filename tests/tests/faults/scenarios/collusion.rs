//! Every voter turns on Alice. They have real certificates for whatever they like, and no way to her balance.
//!
//! A devnet's circuit keys come from a public seed, which would let anyone forge a proof. The voters here do not use
//! that: they have what they would have after a sound ceremony.

use crate::rig::{A, Rig, expect_error};
use anyhow::{Context, Result, ensure};
use lockstep_circuits::chunk;
use lockstep_client::{
    Identity,
    audit::Ledger,
    native::{Action, Block, Status},
};
use lockstep_devnet::accounts::identity;
use lockstep_primitives::{
    Word,
    batch::{Batch, Chunk, Content, Header, Office, data_hash},
    bundle::{Amount, Bundle, NEVER, Step},
    chunk::ChunkData,
    effect::{Change, Payout},
    invocation::Outcome,
    job::{CertificateWitness, ChunkWitness, Task, Witness},
    leaf::Leaf,
    message::Message,
    store::{self, MemoryStore},
    word::keccak_words,
};
use lockstep_prover::Keys;

struct Cartel {
    voters: Vec<Identity>,
    owners: Vec<Word>,
    keys: Keys,
    /// The proxy that they attack, and the state under its root.
    proxy: Status,
    state: MemoryStore,
    slots: usize,
}

pub async fn all_voters_collude(rig: &mut Rig) -> Result<()> {
    let (roles, owners) = (rig.roles().await?, rig.overview().await?.voters.owners());
    let (index, leaf) = rig.client.leaf(&identity("alice"), rig.alpha).await?.context("Alice has no leaf")?;
    ensure!(leaf.balance > 0 && leaf.offer.limit == 0, "Alice has no balance that is on no offer");
    roles.all().map(String::as_str).chain(["collator"]).try_for_each(|name| rig.net.processes.kill(name))?;
    (rig.aggregator_gone, rig.spent) = (true, true);

    let mut ledger = Ledger::default();
    let cartel = Cartel {
        voters: roles.all().map(|name| identity(name)).collect(),
        owners,
        keys: Keys::new(&rig.net.tools.keys),
        proxy: ledger.follow(&rig.client, A).await?,
        state: ledger.state,
        slots: rig.net.options.sizes.slots[0].into(),
    };
    let (asset, amount, thief) = (rig.alpha, leaf.balance, rig.client.account(&cartel.voters[0], rig.alpha)?.exit);
    let pay = Step::Pay { to: thief, asset, amount: Amount::Rest };
    let refuse = async |batch, error| rig.refused(A, Action::Finalize(Box::new(batch)), &roles.producer, error).await;

    // Their signatures on a take from her leaf give no witness.
    let take = Step::Take { leaf: index, nonce: leaf.nonce, asset, amount };
    expect_error(cartel.chunk(vec![take, pay.clone()]), "the leaf's owner has not signed")?;

    // A deposit that never happened has a valid proof, but is not in the queue.
    let invented = cartel.chunk(vec![Step::Receive { sender: thief, asset, amount }, pay])?;
    let batch = cartel.certify(cartel.proxy.root, vec![invented.clone()], vec![Outcome::Applied.byte(A)])?;
    refuse(batch, "InvocationNotInQueue").await?;

    // Data that debits her leaf does not fit that proof, and the root does not move without a chunk.
    let emptied = [(index, Leaf { balance: 0, nonce: leaf.nonce + 1, ..leaf })].into();
    let theft = ChunkData {
        new_root: store::write(&mut cartel.state.clone(), &emptied),
        changes: vec![(index, Change::Taken(amount))],
        payouts: vec![Payout { to: thief, asset, amount, call: None }],
        ..ChunkData::new(cartel.proxy.settings.deployment, cartel.proxy.root, cartel.proxy.time)
    };
    let forged = Chunk { data: theft.words(), ..invented };
    refuse(cartel.certify(theft.new_root, vec![forged], vec![])?, "InvalidProof").await?;
    refuse(cartel.certify(theft.new_root, vec![], vec![])?, "WrongNewRoot").await?;

    // From here on Alice has her key and chain A, and nothing else.
    let mut alone = rig.net.network.clone();
    alone.chains.truncate(1);
    std::fs::write(rig.net.network_file(), serde_json::to_vec(&alone)?)?;
    let before = rig.wallet("alice", asset).await?;
    rig.cli("alice", &["force-exit", "--chain", "A"]).await?;

    // They cannot refund her exit. They can ignore it in an empty batch, which shows that their certificates hold.
    refuse(cartel.certify(cartel.proxy.root, vec![], vec![Outcome::Refunded.byte(A)])?, "ForcedExitRefunded").await?;
    let stalling = Action::Finalize(Box::new(cartel.certify(cartel.proxy.root, vec![], vec![])?));
    rig.client.chain(A)?.send(stalling, &cartel.voters[0]).await?;
    ensure!(rig.status(A, Block::Latest).await?.number == cartel.proxy.number + 1, "their batch did not land");

    expect_error(rig.cli("alice", &["freeze", "--chain", "A"]).await, "seconds left")?;
    rig.freeze(A, "alice").await?;
    for _ in 0..2 {
        rig.cli("alice", &["exit", "--chain", "A"]).await?;
        ensure!(rig.wallet("alice", asset).await? == before + amount, "Alice did not get her balance, once");
    }
    rig.cli("alice", &["audit"]).await.map(drop)
}

impl Cartel {
    /// A proved chunk of one bundle, which they all sign.
    fn chunk(&self, steps: Vec<Step>) -> Result<Chunk> {
        let (deployment, keys) = (self.proxy.settings.deployment, self.voters.iter().map(|voter| &voter.key));
        let bundles = vec![Bundle::new(NEVER, steps)?.sign(deployment, &keys.collect::<Vec<_>>())];
        let chunk = ChunkWitness { deployment, time: self.proxy.time, state: self.state.clone(), bundles };
        let data = chunk::Chunk::new(&chunk, self.slots)?.1.words();
        let proved =
            self.keys.run(&Task { key_id: self.proxy.key_id, witness: Witness::Chunk { circuit: 0, chunk } })?;
        Ok(Chunk { data, commitment: proved.commitment, proof: proved.proof })
    }

    /// The proxy's next batch, with a real certificate.
    fn certify(&self, new_root: Word, chunks: Vec<Chunk>, outcomes: Vec<u8>) -> Result<Batch> {
        let Status { number, root, voter_root, key_id, time, settings, .. } = self.proxy;
        let hashes: Vec<_> = chunks.iter().map(|chunk| keccak_words(&chunk.data)).collect();
        let content = Content {
            number: number + 1,
            old_root: root,
            new_root,
            voter_root,
            next_voter_root: voter_root,
            data_hash: data_hash(&outcomes, &hashes),
            key_id,
            circuit: 0,
            time,
        };
        let leader = &self.voters[0];
        let office = Office { round: u64::MAX, producer: leader.account(), payee: leader.evm.address().into() };
        let header = Header { content, office };
        let message = Message::Batch(header).digest(settings.deployment);
        let signatures = self.voters.iter().map(|voter| voter.key.sign(message)).collect();
        let witness = Witness::Certificate(CertificateWitness { owners: self.owners.clone(), message, signatures });
        let certificate = self.keys.run(&Task { key_id, witness })?.proof;
        Ok(Batch { header, chunks, outcomes, payloads: Vec::new(), certificate })
    }
}
