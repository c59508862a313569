//! The HTTP service that offchain workers hand their jobs to.
//!
//! | request | reply |
//! | --- | --- |
//! | `PUT /v1/jobs/<hex id>`, with a SCALE `Task` | a SCALE `Progress`. A job that is known is not queued again |
//! | `GET /v1/jobs/<hex id>` | a SCALE `Progress`. `Failed` is told once; after that the job is `Unknown` |
//! | `GET /metrics` | Prometheus text |
//! | `GET /health` | `ok`, without a token |
//!
//! It refuses with 400 (malformed), 401 (token), 408 (slow body), 413 (large body) or 429 (full). It speaks plain
//! HTTP and takes a job's id on trust, so across an open network it belongs behind a TLS proxy.

mod jobs;
mod metrics;
mod routes;

use crate::{Error, Keys};
use jobs::Jobs;
use lockstep_primitives::{batch::Proved, job::Task};
use std::{net::SocketAddr, sync::Arc, time::Duration};
use tokio::{net::TcpListener, sync::oneshot};

/// The largest body of a `PUT`: 8 MiB. A chunk of 1,024 slots, the most that a key set allows, needs about half.
pub const MAX_BODY_BYTES: usize = 8 << 20;
/// The most jobs that may be waiting or running.
pub const MAX_QUEUE: usize = 64;
/// How many results are kept. The oldest makes room.
pub const MAX_RESULTS: usize = 1024;

/// How long a shutdown waits for requests that are under way.
const GRACE: Duration = Duration::from_secs(5);

/// Where the service listens, and whom it serves.
#[derive(Clone)]
pub struct ServiceConfig {
    /// The address to bind.
    pub listen: SocketAddr,
    /// The bearer token that requests must carry. Any address but loopback needs one.
    pub token: Option<String>,
}

/// Serves proofs under `keys` until `shutdown` resolves.
pub async fn serve(
    keys: Keys,
    config: ServiceConfig,
    shutdown: impl Future<Output = ()> + Send + 'static,
) -> Result<(), Error> {
    Service::bind(config).await?.run(move |task| keys.run(task), shutdown).await
}

/// [`serve`] in two steps, for a caller that must know that the port is bound, or which port it is.
pub struct Service {
    listener: TcpListener,
    address: SocketAddr,
    token: Option<String>,
}

impl Service {
    /// Checks the configuration, and binds its address.
    pub async fn bind(config: ServiceConfig) -> Result<Self, Error> {
        config.check()?;
        let failed = |error| Error::Serve { address: config.listen, error };
        let listener = TcpListener::bind(config.listen).await.map_err(failed)?;
        Ok(Self { address: listener.local_addr().map_err(failed)?, listener, token: config.token })
    }

    /// The address that it is bound to.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Serves until `shutdown` resolves. Jobs that are unfinished then are dropped: their workers send them again.
    pub async fn run(
        self,
        prove: impl Fn(&Task) -> Result<Proved, Error> + Send + 'static,
        shutdown: impl Future<Output = ()> + Send + 'static,
    ) -> Result<(), Error> {
        let Self { listener, address, token } = self;
        let failed = |error| Error::Serve { address, error };
        let jobs = CloseOnDrop(Arc::default());
        // Not one of tokio's blocking threads, for which a runtime would wait as it shuts down.
        let queue = jobs.0.clone();
        std::thread::Builder::new().name("prover".into()).spawn(move || queue.work(prove)).map_err(failed)?;

        tracing::info!(%address, "the prover is listening");
        let (stop, stopped) = oneshot::channel();
        let server = axum::serve(listener, routes::router(jobs.0.clone(), token.as_deref()));
        let server = server.with_graceful_shutdown(async move { _ = stopped.await });
        let deadline = async move {
            shutdown.await;
            _ = stop.send(());
            tokio::time::sleep(GRACE).await;
        };
        tokio::select! {
            served = server => served.map_err(failed)?,
            () = deadline => {}
        }
        tracing::info!("the prover has stopped");
        Ok(())
    }
}

impl ServiceConfig {
    /// Whether the service may start with it.
    pub fn check(&self) -> Result<(), Error> {
        match &self.token {
            None if !self.listen.ip().to_canonical().is_loopback() => Err(Error::TokenNeeded(self.listen)),
            Some(token) if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) => {
                Err(Error::MalformedToken)
            }
            _ => Ok(()),
        }
    }
}

/// Ends the proving thread, even if the service's future is dropped before it finishes.
struct CloseOnDrop(Arc<Jobs>);

impl Drop for CloseOnDrop {
    fn drop(&mut self) {
        self.0.close();
    }
}
