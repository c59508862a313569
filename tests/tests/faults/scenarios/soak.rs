//! Many senders compete for the same leaves and the same offer, while relayers are killed at random.
//!
//! `LOCKSTEP_SOAK_SEED` sets the seed. It fixes what each sender tries and who is killed, but not how they interleave.

use crate::rig::{CHAINS, PRICE, Rig};
use anyhow::{Context, Result, bail, ensure};
use codec::Encode;
use futures::future::try_join_all;
use lockstep_client::{Client, Error, Identity, audit::Ledger, native::Block};
use lockstep_devnet::{
    accounts::{USERS, identity},
    processes::Processes,
};
use lockstep_primitives::{
    api::{BundleId, Verdict},
    bundle::{Amount, OfferTerms, SignedBundle, Step},
    leaf::{Asset, LeafIndex},
    machine::{self, Reason},
    store::{self, MemoryStore},
    tree,
};
use lockstep_tests::operators::follow;
use rand::{RngExt, SeedableRng, rngs::ChaCha8Rng, seq::IndexedRandom};
use std::time::Duration;

/// How many bundles each of the twelve senders gets simulated: every user on A, on B, and on the aggregator.
const EACH: usize = 17;
/// What Carol offers. Takers ask for several times as much.
const OFFERED: u128 = 1_500;

/// One user's stream of bundles, from a native chain or straight to the aggregator.
struct Sender {
    client: Client,
    who: Identity,
    pays_in: Option<Asset>,
    assets: [Asset; 2],
    offer: LeafIndex,
    rng: ChaCha8Rng,
}

type Sent = Vec<(BundleId, SignedBundle)>;

pub async fn soak(rig: &mut Rig) -> Result<()> {
    let seed = std::env::var("LOCKSTEP_SOAK_SEED").map_or(Ok(1), |text| text.parse()).context("LOCKSTEP_SOAK_SEED")?;
    let (mut rng, voters) = (ChaCha8Rng::seed_from_u64(seed), rig.roles().await?.all().cloned().collect::<Vec<_>>());
    let offer = open_leaves(rig).await?;
    let state = pinned_state(rig).await?;

    let mut senders = Vec::new();
    for (user, pays_in) in USERS.iter().flat_map(|user| [Some(rig.alpha), Some(rig.beta), None].map(|x| (user, x))) {
        let (client, who, rng) = (rig.net.client()?, identity(user), ChaCha8Rng::from_rng(&mut rng));
        senders.push(Sender { client, who, pays_in, assets: [rig.alpha, rig.beta], offer, rng }.run());
    }
    let client = &rig.client;
    let work = async {
        let streams = try_join_all(senders).await?;
        for &(id, _) in streams.iter().filter_map(|stream| stream.last()) {
            follow(client, id).await?;
        }
        anyhow::Ok(streams)
    };
    let mut kills = 0;
    let streams = tokio::select! {
        streams = work => streams?,
        Err(error) = kill_at_random(&mut rig.net.processes, &voters, &mut rng, &mut kills) => return Err(error),
        () = tokio::time::sleep(Duration::from_secs(1_800)) => bail!("the bundles did not settle in 30 minutes"),
    };
    voters.iter().try_for_each(|voter| rig.net.processes.restart(voter))?;

    let (applied, lost) = replay(rig, state, &streams).await?;
    let total: usize = streams.iter().map(Vec::len).sum();
    eprintln!("soak: seed {seed}, {total} bundles, {applied} applied, {lost} lost a conflict, {kills} kills");
    ensure!(total >= 200 && applied > 0 && lost > 0 && kills > 0, "the soak was too gentle");
    Ok(())
}

/// Gives every user a leaf of each token, and returns the leaf that Carol offers BETA from.
async fn open_leaves(rig: &Rig) -> Result<LeafIndex> {
    let (client, carol) = (&rig.client, identity("carol"));
    let open = async |asset| {
        let mut steps = vec![client.receive(&carol, asset, 40_000)?];
        for user in USERS {
            steps.push(Step::Put { to: client.account(&identity(user), asset)?, amount: Amount::Exact(10_000) });
        }
        rig.sealed(client.run(steps, &carol).await?).await
    };
    tokio::try_join!(open(rig.alpha), open(rig.beta))?;
    let (leaf, found) = client.leaf(&carol, rig.beta).await?.context("Carol has no leaf")?;
    let terms = OfferTerms { limit: OFFERED, price: PRICE, credit: client.account(&carol, rig.alpha)?.id() };
    let offer = Step::Offer { leaf, nonce: found.nonce, asset: rig.beta, terms: Some(terms) };
    rig.settle(client.run(vec![offer], &carol).await?).await?;
    Ok(leaf)
}

/// The whole state, put together from the part that each chain's own record leads to.
async fn pinned_state(rig: &Rig) -> Result<MemoryStore> {
    let mut state = MemoryStore::default();
    for chain in CHAINS {
        let mut ledger = Ledger::default();
        ledger.follow(&rig.client, chain).await?;
        store::write(&mut state, &ledger.state.leaves().map(|(index, leaf)| (index, *leaf)).collect());
    }
    Ok(state)
}

/// Kills one or two relayers at a time, and starts them again. It ends only with an error.
async fn kill_at_random(
    processes: &mut Processes,
    voters: &[String],
    rng: &mut ChaCha8Rng,
    kills: &mut usize,
) -> Result<()> {
    loop {
        tokio::select! {
            death = processes.first_death() => return Err(death),
            () = tokio::time::sleep(Duration::from_millis(rng.random_range(3_000..12_000))) => {}
        }
        let count = rng.random_range(1..=2);
        let victims: Vec<_> = voters.sample(rng, count).collect();
        victims.iter().try_for_each(|voter| processes.kill(voter))?;
        *kills += count;
        tokio::time::sleep(Duration::from_millis(rng.random_range(0..3_000))).await;
        victims.iter().try_for_each(|voter| processes.restart(voter))?;
    }
}

/// Runs the bundles one by one, in the aggregator's order. Returns how many applied, and how many lost a conflict.
async fn replay(rig: &Rig, mut state: MemoryStore, streams: &[Sent]) -> Result<(usize, usize)> {
    let mut order = Vec::new();
    for stream in streams {
        let first = order.len();
        for (id, bundle) in stream {
            let (place, time, verdict): (u64, u64, Verdict) =
                rig.stored("StateSimulation", "Verdicts", &id.encode()).await?;
            order.push((place, time, verdict, bundle));
        }
        ensure!(order[first..].is_sorted_by_key(|&(place, ..)| place), "a sender's bundles were reordered");
    }
    order.sort_by_key(|&(place, ..)| place);

    let (mut applied, mut lost) = (0, 0);
    for (place, time, verdict, bundle) in order {
        let context = machine::Context { deployment: rig.net.network.deployment, time };
        match (machine::simulate(&state, context, bundle), verdict) {
            (Ok(receipt), Verdict::Applied(payouts)) if receipt.payouts().eq(payouts.iter().copied()) => {
                receipt.commit(&mut state);
                applied += 1;
            }
            (Err(failure), Verdict::Refunded(same)) if failure == same => {
                lost += usize::from(matches!(failure.reason, Reason::WrongNonce | Reason::OfferExceeded));
            }
            (alone, verdict) => bail!("bundle {place} ended as {verdict:?}, and alone it gives {alone:?}"),
        }
    }
    ensure!(tree::root(&state) == rig.overview().await?.root, "the replay leads to another root than the aggregator's");
    for chain in CHAINS {
        let pinned = rig.status(chain, Block::Final).await?.root;
        ensure!(
            tree::subtree_root(&state, chain) == pinned,
            "the replay leads to another root than chain {chain} has pinned"
        );
    }
    Ok((applied, lost))
}

impl Sender {
    async fn run(mut self) -> Result<Sent> {
        let mut sent = Vec::new();
        while sent.len() < EACH {
            let steps = self.steps().await?;
            let signed = self.client.bundle(steps).await?.sign(self.client.network.deployment, &[&self.who.key]);
            match self.client.start(signed.clone(), &self.who).await {
                Ok(id) => sent.push((id, signed)),
                // A signed bundle that loses a conflict is turned away, and leaves no trace.
                Err(Error::Rejected(_)) => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(sent)
    }

    /// Funds come from the sender's wallet, its leaf or both, may buy from the offer, and go to any user.
    async fn steps(&mut self) -> Result<Vec<Step>> {
        let ([alpha, beta], rng) = (self.assets, &mut self.rng);
        let (mut asset, mut steps) = (self.pays_in.unwrap_or(self.assets[rng.random_range(0..2)]), Vec::new());
        if self.pays_in.is_some() {
            steps.push(self.client.receive(&self.who, asset, rng.random_range(1..100))?);
        }
        if self.pays_in.is_none() || rng.random_bool(0.5) {
            steps.push(self.client.take(&self.who, asset, rng.random_range(1..100)).await?);
        }
        if asset == alpha && rng.random_bool(0.6) {
            asset = beta;
            steps.push(Step::Trade { leaf: self.offer, asset, min_output: 1 });
        }
        let to = self.client.account(&identity(USERS[rng.random_range(0..USERS.len())]), asset)?;
        let amount = Amount::Rest;
        steps.push(if rng.random() { Step::Put { to, amount } } else { Step::Pay { to: to.exit, asset, amount } });
        Ok(steps)
    }
}
