//! The HTTP routes: the page's files, and two that answer in JSON.

use crate::{
    App,
    journey::journey,
    lookup::{self, Miss},
    snapshot::Sources,
    summary::summary,
};
use axum::{
    Router,
    extract::{Path, State},
    http::{StatusCode, header},
    middleware::map_response,
    response::{IntoResponse, Response},
    routing::get,
};
use serde_json::{Value, json};
use std::sync::Arc;
use tokio::sync::Semaphore;

/// Look-ups reach the chains, so only this many run at once.
const MAX_LOOKUPS: usize = 8;
/// Nothing from another origin, nothing inline, and no string is ever parsed as markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

const SCRIPT: &str = "text/javascript; charset=utf-8";
const FILES: [(&str, &str, &str); 7] = [
    ("/", "text/html; charset=utf-8", include_str!("../page/index.html")),
    ("/style.css", "text/css; charset=utf-8", include_str!("../page/style.css")),
    ("/icon.svg", "image/svg+xml", include_str!("../page/icon.svg")),
    ("/main.js", SCRIPT, include_str!("../page/main.js")),
    ("/elements.js", SCRIPT, include_str!("../page/elements.js")),
    ("/journey.js", SCRIPT, include_str!("../page/journey.js")),
    ("/network.js", SCRIPT, include_str!("../page/network.js")),
];

struct Shared {
    sources: Arc<Sources>,
    lookups: Semaphore,
}

pub fn router(sources: Arc<Sources>, app: Option<App>) -> Router {
    let mut router = Router::new().route("/api/network", get(network)).route("/api/bundle/{query}", get(bundle));
    for (path, kind, text) in FILES {
        // The link to the app is hidden unless it is served.
        let text = if app.is_some() { text.replace(r#"href="app/" hidden"#, r#"href="app/""#) } else { text.into() };
        router = router.route(path, get(move || async move { ([(header::CONTENT_TYPE, kind)], text) }));
    }
    let shared = Arc::new(Shared { sources, lookups: Semaphore::new(MAX_LOOKUPS) });
    router.layer(map_response(protect)).with_state(shared).merge(app.map(App::router).unwrap_or_default())
}

async fn protect(response: Response) -> impl IntoResponse {
    let headers = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    (headers, response)
}

async fn network(State(shared): State<Arc<Shared>>) -> Response {
    reply(StatusCode::OK, &summary(&shared.sources.look().await))
}

async fn bundle(State(shared): State<Arc<Shared>>, Path(query): Path<String>) -> Response {
    let refuse = |status, error: &str| reply(status, &json!({ "error": error }));
    let snapshot = shared.sources.look().await;
    let Ok(_permit) = shared.lookups.try_acquire() else {
        return refuse(StatusCode::TOO_MANY_REQUESTS, "The explorer is busy with other look-ups.");
    };
    match lookup::find(&shared.sources.client, &snapshot, &query).await {
        Ok(facts) => reply(StatusCode::OK, &journey(&snapshot, &facts)),
        Err(Miss::Malformed(error)) => refuse(StatusCode::BAD_REQUEST, &error),
        Err(Miss::Unknown(error)) => refuse(StatusCode::NOT_FOUND, &error),
        Err(Miss::Unreachable(error)) => refuse(StatusCode::SERVICE_UNAVAILABLE, &error),
    }
}

fn reply(status: StatusCode, body: &Value) -> Response {
    (status, [(header::CONTENT_TYPE, "application/json")], body.to_string()).into_response()
}
