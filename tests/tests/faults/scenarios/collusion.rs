//! Every voter turns on Alice. They have real certificates for whatever they like, and no way to her balance.
//!
//! A devnet's circuit keys come from a public seed, which would let anyone forge a proof. The voters here do not use
//! that: they have what they would have after a sound ceremony.

use crate::rig::{A, C, Rig, expect_error};
use anyhow::{Context, Result, ensure};
use lockstep_circuits::chunk;
use lockstep_client::{
    Identity,
    audit::Ledger,
    native::{Action, Block, Status},
};
use lockstep_devnet::accounts::identity;
use lockstep_primitives::{
    BoundedVec, Word,
    batch::{Batch, BatchNumber, Chunk, Content, Header, Office, data_hash},
    bundle::{Amount, Bundle, FORMAT, NEVER, Step},
    chunk::{ChunkData, Mark},
    effect::{Change, Payout},
    fees::MAX_FEE_FACTOR,
    invocation::Outcome,
    job::{CertificateWitness, ChunkWitness, Task, Witness},
    leaf::{Asset, Chain, Leaf, LeafIndex, POSITION_BITS},
    manifest::{Leg, MAX_FEE, Manifest},
    message::Message,
    store::{self, MemoryStore},
    tree,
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
    /// The number that they give a batch. It leaves a gap, for batches that the proxy never sees.
    number: BatchNumber,
    slots: usize,
}

/// A batch that is yet to be certified.
#[derive(Clone)]
struct Draft {
    old_root: Word,
    new_root: Word,
    chunks: Vec<Chunk>,
    payloads: Vec<Vec<u8>>,
}

pub async fn all_voters_collude(rig: &mut Rig) -> Result<()> {
    let (roles, overview) = (rig.roles().await?, rig.overview().await?);
    let (index, leaf) = rig.client.leaf(&identity("alice"), rig.alpha).await?.context("Alice has no leaf")?;
    ensure!(leaf.balance > 0 && leaf.offer.limit == 0, "Alice has no balance that is on no offer");
    roles.all().map(String::as_str).chain(["collator"]).try_for_each(|name| rig.net.processes.kill(name))?;
    (rig.aggregator_gone, rig.spent) = (true, true);

    let mut ledger = Ledger::default();
    let mut cartel = Cartel {
        voters: roles.all().map(|name| identity(name)).collect(),
        owners: overview.voters.owners(),
        keys: Keys::new(&rig.net.tools.keys),
        proxy: ledger.follow(&rig.client, A).await?,
        state: ledger.state,
        number: overview.sealed + 2,
        slots: rig.net.options.sizes.slots[0].into(),
    };
    let (asset, amount) = (rig.alpha, leaf.balance);
    cartel.debit(rig, index, leaf).await?;
    let stalling = cartel.invent(rig, amount).await?;

    // The highest fee that they can certify leaves the way out within reach.
    cartel.land(rig, &stalling).await?;
    let Status { settings, fee_floor, .. } = rig.status(A, Block::Latest).await?;
    ensure!(settings.min_fee == fee_floor * MAX_FEE_FACTOR, "the least fee is {}", settings.min_fee);

    // From here on Alice has her key and chain A, and nothing else.
    let mut alone = rig.net.network.clone();
    alone.chains.truncate(1);
    std::fs::write(rig.net.network_file(), serde_json::to_vec(&alone)?)?;
    let before = rig.wallet("alice", asset).await?;
    rig.cli("alice", &["force-exit", "--chain", "A"]).await?;

    // They can neither refund her exit, nor apply it to a subtree without her leaf. They can only ignore it.
    cartel.fail(rig, &stalling, &[Outcome::Refunded], "ForcedExitRefunded").await?;
    let sender = leaf.account.exit;
    let pay = Step::Pay { to: sender, asset, amount: Amount::Rest };
    let exit = vec![Step::Receive { sender, asset, amount: 0 }, Step::Exit { leaf: index, asset }, pay];
    let void = cartel.draft(A, cartel.with(index, Leaf::default()), exit)?;
    cartel.fail(rig, &void, &[Outcome::Applied], "WrongOldRoot").await?;
    cartel.land(rig, &stalling).await?;
    ensure!(rig.status(A, Block::Latest).await?.number == cartel.number - 2, "their batch was not settled");

    expect_error(rig.cli("alice", &["freeze", "--chain", "A"]).await, "seconds left")?;
    rig.freeze(A, "alice").await?;
    for _ in 0..2 {
        rig.cli("alice", &["exit", "--chain", "A"]).await?;
        ensure!(rig.wallet("alice", asset).await? == before + amount, "Alice did not get her balance, once");
    }
    ensure!(rig.wallet(&roles.others[0], asset).await? == 0, "the thief was paid");
    rig.cli("alice", &["audit"]).await.map(drop)
}

impl Cartel {
    /// They try for Alice's balance from the true state.
    async fn debit(&self, rig: &Rig, index: LeafIndex, leaf: Leaf) -> Result<()> {
        let (asset, amount) = (leaf.account.asset, leaf.balance);
        let thief = rig.client.account(&self.voters[0], asset)?.exit;
        let pay = Step::Pay { to: thief, asset, amount: Amount::Rest };

        // Their signatures on a take from her leaf give no witness.
        let take = Step::Take { leaf: index, nonce: leaf.nonce, asset, amount };
        expect_error(self.draft(A, self.state.clone(), vec![take, pay.clone()]), "the leaf's owner has not signed")?;

        // A deposit that never happened has a valid proof, but is not in the queue.
        let invented = self.draft(A, self.state.clone(), vec![Step::Receive { sender: thief, asset, amount }, pay])?;
        self.fail(rig, &invented, &[Outcome::Applied], "InvocationNotInQueue").await?;

        // Data that debits her leaf does not fit that proof, and the root does not move without a chunk that moves it.
        let emptied = self.with(index, Leaf { balance: 0, nonce: leaf.nonce + 1, ..leaf });
        let theft = ChunkData {
            new_root: tree::root(&emptied),
            marks: vec![Mark { chain: A, old: self.proxy.root, new: tree::subtree_root(&emptied, A) }],
            manifest: Some(manifest(A).digest()),
            changes: vec![(index, Change::Taken(amount))],
            payouts: vec![Payout { to: thief, asset, amount, call: None }],
            ..ChunkData::new(self.proxy.settings.deployment, invented.old_root, self.proxy.time)
        };
        let moved = Draft { new_root: theft.new_root, ..invented };
        let forged = Draft { chunks: vec![Chunk { data: theft.words(), ..moved.chunks[0].clone() }], ..moved.clone() };
        self.fail(rig, &forged, &[], "InvalidProof").await?;
        self.fail(rig, &moved, &[Outcome::Applied], "WrongNewRoot").await?;
        let bare = Draft { old_root: moved.new_root, new_root: moved.new_root, chunks: vec![], payloads: vec![] };
        self.fail(rig, &bare, &[], "ManifestMissing").await
    }

    /// They try again from states that they made up in batches that A never sees. Returns the one draft that A takes,
    /// which spends an invented leaf on C.
    async fn invent(&mut self, rig: &Rig, amount: u128) -> Result<Draft> {
        let spend = |cartel: &Self, settler, home: Chain, asset: Asset| {
            let (leaf, account) =
                ((u32::from(home) << POSITION_BITS) + 1_000, rig.client.account(&cartel.voters[0], asset)?);
            let pay = Step::Pay { to: account.exit, asset, amount: Amount::Rest };
            let state = cartel.with(leaf, Leaf { account, balance: amount, ..Leaf::default() });
            cartel.draft(settler, state, vec![Step::Take { leaf, nonce: 0, asset, amount }, pay])
        };
        // A leaf of A's token in C's subtree has no proof.
        expect_error(spend(self, A, C, rig.alpha), "the witness breaks constraint")?;
        // One in A's own subtree has, but that is not the subtree which A has pinned.
        self.fail(rig, &spend(self, A, A, rig.alpha)?, &[], "WrongOldRoot").await?;
        // With no leg for A, that is not checked. Then A only records the batch, and pays nothing.
        self.land(rig, &spend(self, C, A, rig.alpha)?).await?;
        let status = rig.status(A, Block::Latest).await?;
        ensure!(status.last_recorded == self.number - 2 && status.root == self.proxy.root, "A did more than record it");
        spend(self, A, C, rig.gamma)
    }

    /// The state under the proxy's root, with one leaf replaced.
    fn with(&self, index: LeafIndex, leaf: Leaf) -> MemoryStore {
        let mut state = self.state.clone();
        store::write(&mut state, &[(index, leaf)].into());
        state
    }

    /// A proved batch of one bundle, which they all sign, for one chain to settle.
    fn draft(&self, settler: Chain, state: MemoryStore, steps: Vec<Step>) -> Result<Draft> {
        let (deployment, keys) = (self.proxy.settings.deployment, self.voters.iter().map(|voter| &voter.key));
        let bundles = vec![Bundle::new(NEVER, steps)?.sign(deployment, &keys.collect::<Vec<_>>())];
        let (chunk, manifest) = (ChunkWitness { deployment, time: self.proxy.time, state, bundles }, manifest(settler));
        let (_, data) = chunk::Chunk::in_format(FORMAT, &chunk, self.slots, Some(manifest.digest()))?;
        let witness = Witness::FirstChunk { circuit: 0, chunk, manifest: manifest.digest() };
        let proved = self.keys.run(&Task { key_id: self.proxy.key_id, witness })?;
        let chunks = vec![Chunk { data: data.words(), commitment: proved.commitment, proof: proved.proof }];
        Ok(Draft { old_root: data.old_root, new_root: data.new_root, chunks, payloads: vec![manifest.to_bytes()] })
    }

    /// Checks that A refuses a batch, which consumes its queue with these outcomes.
    async fn fail(&self, rig: &Rig, draft: &Draft, outcomes: &[Outcome], error: &str) -> Result<()> {
        expect_error(rig.client.chain(A)?.send(self.certify(draft, outcomes)?, &self.voters[0]).await, error)
    }

    /// Brings A a batch that it takes, which also shows that their certificates hold.
    async fn land(&mut self, rig: &Rig, draft: &Draft) -> Result<()> {
        rig.client.chain(A)?.send(self.certify(draft, &[])?, &self.voters[0]).await?;
        self.number += 2;
        Ok(())
    }

    /// The delivery of a draft, with a real certificate.
    fn certify(&self, draft: &Draft, outcomes: &[Outcome]) -> Result<Action> {
        let Status { voter_root, key_id, time, settings, .. } = self.proxy;
        let Draft { old_root, new_root, chunks, payloads } = draft.clone();
        let outcomes: Vec<_> = outcomes.iter().map(|outcome| outcome.byte(A)).collect();
        let hashes: Vec<_> = chunks.iter().map(|chunk| keccak_words(&chunk.data)).collect();
        let content = Content {
            number: self.number,
            old_root,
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
        Ok(Action::Finalize(Box::new(Batch { header, chunks, outcomes, payloads, certificate })))
    }
}

/// One leg, which asks for no earlier batch, and names the highest fee that there is.
fn manifest(chain: Chain) -> Manifest {
    Manifest(BoundedVec::truncate_from(vec![Leg { chain, link: 0, fee: MAX_FEE, needs: 0 }]))
}
