//! The explorer: one read-only page, and the JSON behind it.
//!
//! All viewers share one snapshot of the network. Each part of it is read by a loop of its own, so a dead chain
//! holds up no other, and those loops run only while someone is looking.

mod journey;
mod lookup;
mod routes;
mod snapshot;
mod source;
mod summary;
mod tokens;

use lockstep_client::{Client, Error, Network, Result, native::Sender};
use snapshot::Sources;
use std::sync::Arc;
use tokio::net::TcpListener;

/// Serves a network's page until `shutdown` resolves.
pub async fn serve(network: Network, listener: TcpListener, shutdown: impl Future<Output = ()>) -> Result<()> {
    let sources = Arc::new(Sources::new(Client::new(network, Sender::Shared)?));
    let mut loops = sources.start();
    // Nothing is written, so there is no request worth waiting for at a shutdown.
    tokio::select! {
        () = shutdown => Ok(()),
        ended = axum::serve(listener, routes::router(sources)) => {
            ended.map_err(|error| Error::Input(format!("the explorer cannot serve: {error}")))
        }
        ended = loops.join_next() => Err(Error::Unexpected(format!("a loop of the explorer ended: {ended:?}"))),
    }
}
