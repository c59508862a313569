//! A gate in front of the aggregator that names an old block as the last final one.

use anyhow::Result;
use lockstep_client::Client;
use lockstep_tests::socket::{SocketGate, call_final};
use std::{
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
    time::Duration,
};
use tokio::task::JoinSet;

pub struct Lag {
    pub gate: SocketGate,
    _mover: JoinSet<()>,
}

impl Lag {
    /// Finality stands still until it is so many blocks behind, and then keeps that distance.
    pub async fn of(client: Client, blocks: u32) -> Result<Self> {
        let (gate, mut mover) = (SocketGate::before(&[&client.network.aggregator[0]]).await?, JoinSet::new());
        let shown = Arc::new(AtomicU32::new(client.aggregator.overview().await?.block));
        let moved = shown.clone();
        gate.set(move |request| call_final(request, shown.load(Relaxed).into()));
        mover.spawn(async move {
            loop {
                if let Ok(overview) = client.aggregator.overview().await {
                    moved.fetch_max(overview.block.saturating_sub(blocks), Relaxed);
                }
                tokio::time::sleep(Duration::from_millis(500)).await;
            }
        });
        Ok(Self { gate, _mover: mover })
    }
}
