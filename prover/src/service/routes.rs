//! The HTTP routes, and the limits on what they take in.

use super::{
    MAX_BODY_BYTES,
    jobs::{Full, Jobs},
    metrics,
};
use axum::{
    Router,
    body::{Bytes, HttpBody},
    extract::{DefaultBodyLimit, FromRequest, Path, Request, State},
    http::{StatusCode, header},
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::get,
};
use codec::{DecodeLimit, Encode, MemTrackingInput};
use lockstep_primitives::{
    job::{JOBS_PATH, JobId, Task},
    word::{Hash, keccak},
};
use std::{sync::Arc, time::Duration};
use subtle::ConstantTimeEq;
use tokio::sync::Semaphore;

/// How many bodies may be in memory, on their way to the queue.
const MAX_UPLOADS: usize = 64;
const UPLOAD_TIMEOUT: Duration = Duration::from_secs(30);
/// What a decoded task may take up, and how deeply it may nest.
const MAX_TASK_BYTES: usize = 2 * MAX_BODY_BYTES;
const MAX_DEPTH: u32 = 16;

type Refusal = (StatusCode, &'static str);

const BAD_ID: Refusal = (StatusCode::BAD_REQUEST, "a job's id is 64 hex digits\n");
const BAD_TASK: Refusal = (StatusCode::BAD_REQUEST, "the body is not a SCALE-encoded task\n");
const TOO_LARGE: Refusal = (StatusCode::PAYLOAD_TOO_LARGE, "the body is too large\n");
const TOO_SLOW: Refusal = (StatusCode::REQUEST_TIMEOUT, "the body took too long to arrive\n");
const BUSY: Refusal = (StatusCode::TOO_MANY_REQUESTS, "the prover is full: try again later\n");

struct Shared {
    jobs: Arc<Jobs>,
    /// Comparing hashes hides the token's length too.
    token_hash: Option<Hash>,
    uploads: Arc<Semaphore>,
}

pub fn router(jobs: Arc<Jobs>, token: Option<&str>) -> Router {
    let token_hash = token.map(|token| keccak(&[token.as_bytes()]));
    let shared = Arc::new(Shared { jobs, token_hash, uploads: Arc::new(Semaphore::new(MAX_UPLOADS)) });
    Router::new()
        .route(&format!("{JOBS_PATH}{{id}}"), get(get_job).put(put_job))
        .route("/metrics", get(get_metrics))
        .route_layer(middleware::from_fn_with_state(shared.clone(), authorize))
        .route("/health", get(async || "ok\n"))
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .with_state(shared)
}

async fn authorize(State(shared): State<Arc<Shared>>, request: Request, next: Next) -> Response {
    let credentials = request.headers().get(header::AUTHORIZATION).and_then(|value| value.to_str().ok());
    let bearer =
        credentials.and_then(|text| text.split_once(' ')).filter(|(kind, _)| kind.eq_ignore_ascii_case("bearer"));
    let given = bearer.map(|(_, token)| keccak(&[token.as_bytes()]));
    if shared.token_hash.is_none_or(|expected| given.is_some_and(|given| given.ct_eq(&expected).into())) {
        return next.run(request).await;
    }
    (StatusCode::UNAUTHORIZED, [(header::WWW_AUTHENTICATE, "Bearer")], "the token is missing or wrong\n")
        .into_response()
}

async fn get_metrics(State(shared): State<Arc<Shared>>) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, metrics::CONTENT_TYPE)], shared.jobs.metrics())
}

async fn get_job(State(shared): State<Arc<Shared>>, Path(id): Path<String>) -> Result<Vec<u8>, Refusal> {
    Ok(shared.jobs.report(&job_id(&id)?).encode())
}

async fn put_job(
    State(shared): State<Arc<Shared>>,
    Path(id): Path<String>,
    request: Request,
) -> Result<Vec<u8>, Refusal> {
    let id = job_id(&id)?;
    if request.body().size_hint().lower() > MAX_BODY_BYTES as u64 {
        return Err(TOO_LARGE);
    }
    let upload = shared.uploads.clone().try_acquire_owned().map_err(|_| BUSY)?;
    let body = tokio::time::timeout(UPLOAD_TIMEOUT, Bytes::from_request(request, &())).await.map_err(|_| TOO_SLOW)?;
    let body = body.map_err(|rejection| if rejection.status() == TOO_LARGE.0 { TOO_LARGE } else { BAD_TASK })?;
    // The permit goes with the body, which outlives this request if the client hangs up.
    let decoded = tokio::task::spawn_blocking(move || (decode(&body), upload)).await;
    let task = decoded.ok().and_then(|(task, _)| task).ok_or(BAD_TASK)?;
    Ok(shared.jobs.submit(id, task).map_err(|Full| BUSY)?.encode())
}

fn job_id(text: &str) -> Result<JobId, Refusal> {
    let mut id = JobId::default();
    hex::decode_to_slice(text.strip_prefix("0x").unwrap_or(text), &mut id).map(|()| id).map_err(|_| BAD_ID)
}

fn decode(mut body: &[u8]) -> Option<Task> {
    let task = Task::decode_with_depth_limit(MAX_DEPTH, &mut MemTrackingInput::new(&mut body, MAX_TASK_BYTES));
    task.ok().filter(|_| body.is_empty())
}
