//! `/metrics`, in Prometheus's text format, and `/health`.

use crate::{Relayer, endpoints};
use axum::{Router, extract::State, http::StatusCode, routing::get};
use lockstep_client::{Error, Result};
use std::{
    collections::BTreeMap,
    net::SocketAddr,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

/// The relayer is healthy while it has heard from every chain within this time.
const FRESH: Duration = Duration::from_secs(120);

#[derive(Default)]
pub struct Counters(Mutex<BTreeMap<(&'static str, String), u64>>);

impl Counters {
    pub fn sent(&self, call: &str) {
        self.add("transactions_total", format!("{{call=\"{call}\"}}"));
    }

    pub fn failed(&self, task: &str) {
        self.add("errors_total", format!("{{task=\"{task}\"}}"));
    }

    fn add(&self, name: &'static str, labels: String) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner).entry((name, labels)).or_default() += 1;
    }
}

/// Binds the address, and returns the server.
pub async fn serve(relayer: Arc<Relayer>, address: SocketAddr) -> Result<impl Future<Output = ()>> {
    let listener = tokio::net::TcpListener::bind(address).await;
    let listener = listener.map_err(|error| Error::Input(format!("cannot serve metrics on {address}: {error}")))?;
    let router = Router::new().route("/metrics", get(metrics)).route("/health", get(health)).with_state(relayer);
    Ok(async move { _ = axum::serve(listener, router).await })
}

async fn health(State(relayer): State<Arc<Relayer>>) -> (StatusCode, String) {
    let Some(view) = relayer.view().filter(|view| view.seen.elapsed() < FRESH) else {
        return (StatusCode::SERVICE_UNAVAILABLE, "no recent final block from the aggregator\n".into());
    };
    let sights = relayer.sights();
    let open = view.overview.chains.iter().filter(|chain| !chain.state.acknowledged.frozen);
    match open.map(|view| view.chain).find(|chain| sights.get(chain).is_none_or(|sight| sight.seen.elapsed() >= FRESH))
    {
        Some(chain) => (StatusCode::SERVICE_UNAVAILABLE, format!("no recent answer from chain {chain}\n")),
        None => (StatusCode::OK, "ok\n".into()),
    }
}

async fn metrics(State(relayer): State<Arc<Relayer>>) -> String {
    let counters = relayer.counters.0.lock().unwrap_or_else(PoisonError::into_inner).clone();
    let mut samples: BTreeMap<_, _> = counters.into_iter().map(|(key, count)| (key, count as f64)).collect();
    samples.extend(endpoints::samples(&relayer));
    for (&chain, since) in relayer.dear_since.borrow().iter() {
        let gauges = [
            ("ceiling_wait_seconds", since.map_or(0.0, |since| since.elapsed().as_secs_f64())),
            ("gas_ceiling", relayer.ceiling(chain).map_or(f64::NAN, |ceiling| ceiling as f64)),
        ];
        samples.extend(gauges.map(|(name, value)| ((name, format!("{{chain=\"{chain}\"}}")), value)));
    }
    if let Some(view) = relayer.view() {
        let overview = &view.overview;
        let seated = overview.voters.seat_of(&relayer.config.identity.account()).is_some();
        let gauges = [
            ("aggregator_block", overview.block.into()),
            ("aggregator_silence_seconds", view.seen.elapsed().as_secs_f64()),
            ("sealed_batch", overview.sealed as f64),
            ("seated", f64::from(seated)),
            ("batch_held", f64::from(view.safeguards.as_ref().is_some_and(|all| all.held.is_some()))),
        ];
        samples.extend(gauges.map(|(name, value)| ((name, String::new()), value)));
        if let Some(traffic) = &view.traffic {
            let gauges = [("reserve", traffic.reserve as f64), ("stranded_batches", relayer.stranded().len() as f64)];
            samples.extend(gauges.map(|(name, value)| ((name, String::new()), value)));
        }
        for (chain, sight) in relayer.sights() {
            let gas_price = relayer.costs.borrow().get(&chain).and_then(|costs| costs.gas_price);
            let dues = view.traffic_of(chain).map_or(&[][..], |traffic| &traffic.dues);
            let (status, guards) = (&sight.status, view.safeguards.as_ref().and_then(|all| all.chain(chain)));
            let tip = relayer.sure_tips().remove(&chain).map(|tip| tip.status.now);
            let gauges = [
                ("finality_lag_seconds", tip.map_or(f64::NAN, |now| now.saturating_sub(status.now) as f64)),
                ("chain_silence_seconds", sight.seen.elapsed().as_secs_f64()),
                ("lag_batches", view.lag(chain, status) as f64),
                ("last_batch", view.last_for(chain, status) as f64),
                ("settled_batch", status.number as f64),
                ("gas_price", gas_price.map_or(f64::NAN, |price| price as f64)),
                ("dues", dues.iter().fold(0.0, |sum, &(_, due)| sum + due as f64)),
                ("unpaid_deliveries", dues.iter().filter(|&&(number, _)| number <= status.number).count() as f64),
                ("queued_invocations", status.length.saturating_sub(status.consumed) as f64),
                ("gas_balance", sight.balance.map_or(f64::NAN, |(balance, _)| balance as f64)),
                ("root_mismatch", f64::from(sight.root_mismatch)),
                ("freeze_delay_used", sight.waited as f64 / status.settings.freeze_delay.max(1) as f64),
                ("under_notice", f64::from(guards.is_some_and(|x| x.under_notice && x.retired_after.is_none()))),
                ("frozen", f64::from(status.frozen)),
            ];
            samples.extend(gauges.map(|(name, value)| ((name, format!("{{chain=\"{chain}\"}}")), value)));
        }
    }
    let mut last = "";
    let lines = samples.into_iter().map(|((name, labels), value)| {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let heading =
            (std::mem::replace(&mut last, name) != name).then(|| format!("# TYPE lockstep_relayer_{name} {kind}\n"));
        format!("{}lockstep_relayer_{name}{labels} {value}\n", heading.unwrap_or_default())
    });
    lines.collect()
}
