//! An HTTP proxy on loopback, in front of a chain's RPC endpoint or a prover, that misbehaves on request.

use alloy::{
    consensus::{Transaction, TxEnvelope},
    eips::Decodable2718,
    primitives::Bytes as Hex,
    sol_types::SolCall,
    transports::http::reqwest,
};
use anyhow::Result;
use axum::{
    Router,
    body::Bytes,
    extract::{DefaultBodyLimit, State},
    http::{Method, StatusCode, Uri},
};
use lockstep_client::native::evm::abi::Proxy::{finalizeCall, finalizeManyCall, lockCall, revokeSkipCall, skipCall};
use serde_json::{Value, json};
use std::{
    net::Ipv4Addr,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};
use tokio::{net::TcpListener, task::JoinHandle};

/// The selectors of the proxy's functions that do one thing.
pub type Calls = &'static [[u8; 4]];

pub const FINALIZE: Calls = &[finalizeCall::SELECTOR, finalizeManyCall::SELECTOR];
pub const LOCK: Calls = &[lockCall::SELECTOR];
pub const SKIP: Calls = &[skipCall::SELECTOR];
pub const REVOKE_SKIP: Calls = &[revokeSkipCall::SELECTOR];

/// A request that reached a gate.
pub struct Request {
    /// The first segment of its path, which each caller is given its own of.
    pub caller: String,
    /// The rest of its path.
    pub path: String,
    /// Its body, if that is JSON.
    pub json: Value,
}

/// What a gate does with a request.
pub enum Answer {
    Pass,
    /// Passes it after a pause.
    Late(Duration),
    Status(StatusCode),
    /// A JSON-RPC error.
    Error(i64, &'static str),
    /// A JSON-RPC result, without passing the request.
    Result(Value),
    /// Passes it, and then changes the whole JSON-RPC reply.
    Rewrite(Box<dyn FnOnce(&mut Value) + Send>),
    /// Passes it to this URL instead.
    Divert(String),
}

impl Answer {
    /// An outage if `refused`, and otherwise a pass.
    pub fn refuse_if(refused: bool) -> Self {
        if refused { Self::Status(StatusCode::SERVICE_UNAVAILABLE) } else { Self::Pass }
    }

    /// Passes it, and changes its result, if it has one.
    pub fn edit(change: impl FnOnce(&mut Value) + Send + 'static) -> Self {
        Self::Rewrite(Box::new(|reply| reply.get_mut("result").map_or((), change)))
    }

    /// Passes it, and then answers with a JSON-RPC error.
    pub fn pass_and_fail(code: i64, message: &'static str) -> Self {
        Self::Rewrite(Box::new(move |reply| *reply = failure(&reply["id"], code, message)))
    }
}

/// What a gate has seen since its rule was last set.
#[derive(Clone, Default)]
pub struct Tally {
    pub refused: usize,
    /// The transactions that it passed on.
    pub sent: Vec<TxEnvelope>,
    /// The most requests that it held back at one time.
    pub most_late: usize,
}

type Rule = Box<dyn FnMut(&Request) -> Answer + Send>;

struct Shared {
    upstream: String,
    http: reqwest::Client,
    state: Mutex<(Rule, Tally)>,
    /// Each request that is being held back has a clone.
    late: Arc<()>,
}

pub struct Gate {
    port: u16,
    shared: Arc<Shared>,
    server: JoinHandle<()>,
}

impl Request {
    /// The transaction that it sends.
    pub fn transaction(&self) -> Option<TxEnvelope> {
        (self.json["method"] == "eth_sendRawTransaction").then_some(())?;
        TxEnvelope::decode_2718_exact(&self.json["params"][0].as_str()?.parse::<Hex>().ok()?).ok()
    }

    /// Whether it estimates or sends one of these calls.
    pub fn is(&self, calls: Calls) -> bool {
        let input = match self.json["method"].as_str() {
            Some("eth_estimateGas") => self.json["params"][0]["input"].as_str().and_then(|text| text.parse().ok()),
            _ => self.transaction().map(|transaction| transaction.input().clone()),
        };
        input.is_some_and(|input: Hex| calls.iter().any(|selector| input.starts_with(selector)))
    }
}

impl Gate {
    /// An open gate in front of `upstream`.
    pub async fn before(upstream: &str) -> Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let open: Rule = Box::new(|_| Answer::Pass);
        let (upstream, state) = (upstream.into(), Mutex::new((open, Tally::default())));
        let shared = Arc::new(Shared { upstream, http: http()?, state, late: Arc::default() });
        let router = Router::new().fallback(serve).layer(DefaultBodyLimit::disable()).with_state(shared.clone());
        let port = listener.local_addr()?.port();
        Ok(Self { port, shared, server: tokio::spawn(async move { _ = axum::serve(listener, router).await }) })
    }

    /// The URL for one caller.
    pub fn url(&self, caller: &str) -> String {
        format!("http://127.0.0.1:{}/{caller}", self.port)
    }

    pub fn set(&self, rule: impl FnMut(&Request) -> Answer + Send + 'static) {
        *self.shared.lock() = (Box::new(rule), Tally::default());
    }

    /// Keeps everyone from making these calls.
    pub fn refuse(&self, calls: Calls) {
        self.set(move |request| Answer::refuse_if(request.is(calls)));
    }

    /// Keeps everyone but `caller` from making these calls.
    pub fn reserve(&self, calls: Calls, caller: &str) {
        let caller = caller.to_owned();
        self.set(move |request| Answer::refuse_if(request.caller != caller && request.is(calls)));
    }

    pub fn open(&self) {
        self.set(|_| Answer::Pass);
    }

    pub fn tally(&self) -> Tally {
        self.shared.lock().1.clone()
    }
}

impl Drop for Gate {
    fn drop(&mut self) {
        self.server.abort();
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, (Rule, Tally)> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A client that goes straight to loopback, whatever proxy the environment names.
pub fn http() -> Result<reqwest::Client> {
    Ok(reqwest::Client::builder().no_proxy().build()?)
}

async fn serve(State(shared): State<Arc<Shared>>, method: Method, uri: Uri, body: Bytes) -> (StatusCode, Bytes) {
    let path = uri.path().trim_start_matches('/');
    let (caller, path) = path.split_once('/').unwrap_or((path, ""));
    let json = serde_json::from_slice(&body).unwrap_or_default();
    let request = Request { caller: caller.into(), path: path.into(), json };
    let (answer, _held) = {
        let (rule, tally) = &mut *shared.lock();
        let answer = rule(&request);
        let held = matches!(answer, Answer::Late(_)).then(|| shared.late.clone());
        match answer {
            Answer::Pass | Answer::Rewrite(_) | Answer::Divert(_) => tally.sent.extend(request.transaction()),
            Answer::Late(_) => tally.most_late = tally.most_late.max(Arc::strong_count(&shared.late) - 1),
            Answer::Status(_) | Answer::Error(..) | Answer::Result(_) => tally.refused += 1,
        }
        (answer, held)
    };
    let (id, mut upstream, mut rewrite) = (&request.json["id"], shared.upstream.clone(), None);
    let ok = |reply: Value| (StatusCode::OK, reply.to_string().into());
    match answer {
        Answer::Pass => {}
        Answer::Late(pause) => tokio::time::sleep(pause).await,
        Answer::Status(status) => return (status, Bytes::new()),
        Answer::Error(code, message) => return ok(failure(id, code, message)),
        Answer::Result(result) => return ok(json!({ "jsonrpc": "2.0", "id": id, "result": result })),
        Answer::Rewrite(change) => rewrite = Some(change),
        Answer::Divert(other) => upstream = other,
    }
    let forwarded = async {
        let onward = shared.http.request(method, format!("{upstream}/{path}"));
        let reply = onward.header("content-type", "application/json").body(body).send().await?;
        reqwest::Result::Ok((reply.status(), reply.bytes().await?))
    };
    let (status, bytes) = forwarded.await.unwrap_or((StatusCode::BAD_GATEWAY, Bytes::new()));
    let Some((change, mut reply)) = rewrite.and_then(|x| Some((x, serde_json::from_slice(&bytes).ok()?))) else {
        return (status, bytes);
    };
    change(&mut reply);
    ok(reply)
}

fn failure(id: &Value, code: i64, message: &str) -> Value {
    json!({ "jsonrpc": "2.0", "id": id, "error": { "code": code, "message": message } })
}
