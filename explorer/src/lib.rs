//! The explorer: one read-only page, and the JSON behind it.
//!
//! All viewers share one snapshot of the network. Each part of it is read by a loop of its own, so a dead chain
//! holds up no other, and those loops run only while someone is looking.

mod app;
mod journey;
mod lookup;
mod routes;
mod snapshot;
mod source;
mod summary;
mod tokens;

pub use app::App;
use lockstep_client::{Client, Error, Network, Result, audit, native::Sender};
use snapshot::Sources;
use std::sync::Arc;
use tokio::net::TcpListener;

/// What an explorer may have besides its network.
#[derive(Default)]
pub struct Extras {
    /// The web app, which it serves at `/app/`.
    pub app: Option<App>,
    /// The snapshots and checkpoints that it rebuilds the leaves from.
    pub history: audit::Options,
}

/// Serves a network's page until `shutdown` resolves.
pub async fn serve(network: Network, listener: TcpListener, shutdown: impl Future<Output = ()>) -> Result<()> {
    serve_with(network, Extras::default(), listener, shutdown).await
}

/// Like [`serve`], with extras.
pub async fn serve_with(
    network: Network,
    Extras { app, history }: Extras,
    listener: TcpListener,
    shutdown: impl Future<Output = ()>,
) -> Result<()> {
    let sources = Arc::new(Sources::new(Client::new(network, Sender::Shared)?));
    let mut loops = sources.start(&history);
    // Nothing is written, so there is no request worth waiting for at a shutdown.
    tokio::select! {
        () = shutdown => Ok(()),
        ended = axum::serve(listener, routes::router(sources, app)) => {
            ended.map_err(|error| Error::Input(format!("the explorer cannot serve: {error}")))
        }
        ended = loops.join_next() => Err(Error::Unexpected(format!("a loop of the explorer ended: {ended:?}"))),
    }
}
