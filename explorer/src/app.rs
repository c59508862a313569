//! Serving the web app's folder at `/app/`.
//!
//! The folder is read once, and a request only picks from what was read, so no path that a visitor sends reaches the disk.

use axum::{
    Router,
    body::Bytes,
    extract::{Path as Name, State},
    http::{StatusCode, header},
    response::{IntoResponse, Redirect, Response},
    routing::get,
};
use lockstep_client::{Error, Network, Result};
use std::{collections::BTreeMap, fs, io, path::Path, sync::Arc};

const INDEX: &str = "index.html";
const NETWORK: &str = "network.json";
/// The page carries its own policy, for any host. Only a header can forbid framing.
const POLICY: &str = "frame-ancestors 'none'";
/// Where the page looks for an explorer to link to.
const NO_EXPLORER: &str = r#"<meta name="explorer" content="""#;
const THIS_EXPLORER: &str = r#"<meta name="explorer" content="../""#;

/// The web app's files, by name.
#[derive(Debug)]
pub struct App(BTreeMap<String, (&'static str, Bytes)>);

/// The media type of a file that the app may have. Key files and settings have none.
fn media_type(name: &str) -> Option<&'static str> {
    match name.rsplit_once('.')? {
        _ if name.starts_with('.') => None,
        ("index", "html") => Some("text/html; charset=utf-8"),
        ("network", "json") => Some("application/json"),
        ("licences", "txt") => Some("text/plain; charset=utf-8"),
        (_, "js") => Some("text/javascript; charset=utf-8"),
        (_, "css") => Some("text/css; charset=utf-8"),
        (_, "svg") => Some("image/svg+xml"),
        _ => None,
    }
}

impl App {
    /// Reads the built app in `folder`, with the `network.json` that was put there for browsers. That must not be
    /// `private`, the explorer's own file, whose URLs may hold keys.
    pub fn load(folder: &Path, private: &Path) -> Result<Self> {
        let fail = |cause: &str| Error::Input(format!("cannot serve the app in {}: {cause}", folder.display()));
        let mut app = Self::read(folder).map_err(|error| fail(&error.to_string()))?;
        let (_, index) = app.0.get_mut(INDEX).ok_or_else(|| fail("it has no index.html"))?;
        *index = String::from_utf8_lossy(index).replace(NO_EXPLORER, THIS_EXPLORER).into();
        let public = folder.join(NETWORK);
        if public.canonicalize().is_ok_and(|public| private.canonicalize().is_ok_and(|private| public == private)) {
            return Err(fail("its network.json is the explorer's own. Give the app a file with public URLs"));
        }
        if !app.0.contains_key(NETWORK) {
            return Err(fail("put a network.json there, not a link, with URLs that anyone may see and use"));
        }
        if !Network::load(&public)?.accounts.is_empty() {
            return Err(fail("its network.json has `accounts`, which holds keys"));
        }
        Ok(app)
    }

    fn read(folder: &Path) -> io::Result<Self> {
        let mut files = BTreeMap::new();
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().into_owned();
            // A link could lead anywhere.
            if let (Some(kind), true) = (media_type(&name), entry.file_type()?.is_file()) {
                files.insert(name, (kind, fs::read(entry.path())?.into()));
            }
        }
        Ok(Self(files))
    }

    pub(crate) fn router(self) -> Router {
        Router::new()
            .route("/app", get(async || Redirect::permanent("app/")))
            .route("/app/", get(async |State(app): State<Arc<Self>>| app.file(INDEX)))
            .route("/app/{name}", get(async |State(app): State<Arc<Self>>, Name(name): Name<String>| app.file(&name)))
            .with_state(Arc::new(self))
    }

    fn file(&self, name: &str) -> Response {
        let Some((kind, bytes)) = self.0.get(name) else { return StatusCode::NOT_FOUND.into_response() };
        let headers = [
            (header::CONTENT_TYPE, *kind),
            (header::CONTENT_SECURITY_POLICY, POLICY),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (header::CACHE_CONTROL, "no-cache"),
        ];
        (headers, bytes.clone()).into_response()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;
    use std::{os::unix::fs::symlink, path::PathBuf};
    use tempfile::TempDir;
    use tokio::{
        io::{AsyncReadExt, AsyncWriteExt},
        net::{TcpListener, TcpStream},
    };

    fn network(url: &str) -> serde_json::Value {
        json!({ "version": 1, "deployment": format!("0x{:064}", 0), "aggregator": [url], "chains": [] })
    }

    /// An app's folder, and the explorer's own file beside it.
    fn site() -> (TempDir, PathBuf, PathBuf) {
        let root = TempDir::new().unwrap();
        let (folder, private) = (root.path().join("app"), root.path().join(NETWORK));
        fs::create_dir(&folder).unwrap();
        fs::write(&private, network("wss://node.example/SECRET").to_string()).unwrap();
        fs::write(folder.join(NETWORK), network("wss://public.example").to_string()).unwrap();
        fs::write(folder.join(INDEX), include_str!("../../app/index.html")).unwrap();
        (root, folder, private)
    }

    #[tokio::test]
    async fn only_the_apps_own_files_are_served() {
        let (root, folder, private) = site();
        fs::write(folder.join("main.js"), "the script").unwrap();
        for secret in [folder.join("key.json"), folder.join(".old.js"), root.path().join("outside.js")] {
            fs::write(secret, "SECRET").unwrap();
        }
        symlink(&private, folder.join("link.js")).unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        tokio::spawn(axum::serve(listener, App::load(&folder, &private).unwrap().router()).into_future());
        // An HTTP client would tidy the paths.
        let get = async |path: &str| {
            let (mut stream, mut reply) = (TcpStream::connect(address).await.unwrap(), String::new());
            stream.write_all(format!("GET {path} HTTP/1.0\r\n\r\n").as_bytes()).await.unwrap();
            stream.read_to_string(&mut reply).await.unwrap();
            reply
        };

        let page = get("/app/").await;
        assert!(page.contains(THIS_EXPLORER) && page.contains(POLICY), "{page}");
        assert!(get("/app").await.contains("location: app/"));
        assert!(get("/app/main.js").await.ends_with("the script"));
        assert!(get("/app/network.json").await.contains("public.example"));
        let absolute = private.to_string_lossy().replace('/', "%2F");
        for name in
            ["../network.json", "..%2Fnetwork.json", "%2e%2e/outside.js", &absolute, "key.json", ".old.js", "link.js"]
        {
            let reply = get(&format!("/app/{name}")).await;
            assert!(reply.starts_with("HTTP/1.0 404"), "{name}: {reply}");
        }
    }

    #[test]
    fn a_network_file_that_may_hold_keys_is_refused() {
        let (_root, folder, private) = site();
        let public = folder.join(NETWORK);
        let refusal = |private: &Path| App::load(&folder, private).unwrap_err().to_string();
        assert!(refusal(&public).contains("the explorer's own"));

        let (mut funded, key) = (network("ws://127.0.0.1:1"), format!("0x{:064}", 1));
        let address = format!("0x{:040}", 1);
        funded["accounts"] = json!({ "alice": {
            "seed": key, "owner": key, "address": address, "privateKey": key, "account": "", "secretUri": key,
        } });
        fs::write(&public, funded.to_string()).unwrap();
        assert!(refusal(&private).contains("holds keys"));

        fs::remove_file(&public).unwrap();
        assert!(refusal(&private).contains("put a network.json there"));
        symlink(&private, &public).unwrap();
        assert!(refusal(&private).contains("the explorer's own"));
    }
}
