//! A TCP proxy on loopback, in front of the aggregator's WebSocket, that breaks as a transaction goes through.

use anyhow::Result;
use std::{
    collections::VecDeque,
    io,
    net::Ipv4Addr,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    task::{JoinHandle, JoinSet},
};

/// What happens to the connection that carries a transaction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Break {
    /// It closes before the node has the transaction.
    DropRequest,
    /// The node gets the transaction, and the connection closes before the reply.
    DropReply,
    /// The node gets the transaction, and the connection stays open but carries nothing more.
    Silence,
}

#[derive(Clone, Default)]
struct Script(Arc<Mutex<VecDeque<Break>>>);

impl Script {
    fn lock(&self) -> MutexGuard<'_, VecDeque<Break>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Wire {
    pub url: String,
    script: Script,
    server: JoinHandle<()>,
}

impl Wire {
    /// A wire to the node at `upstream`, whose next transactions meet these breaks, one each.
    pub async fn to(upstream: &str, breaks: &[Break]) -> Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let (url, script) = (format!("ws://{}", listener.local_addr()?), Script::default());
        script.lock().extend(breaks);
        let (upstream, shared) = (upstream.trim_start_matches("ws://").to_owned(), script.clone());
        let server = tokio::spawn(async move {
            let mut connections = JoinSet::new();
            while let Ok((client, _)) = listener.accept().await {
                connections.spawn(carry(client, upstream.clone(), shared.clone()));
            }
        });
        Ok(Self { url, script, server })
    }

    /// How many breaks are still to come.
    pub fn breaks_left(&self) -> usize {
        self.script.lock().len()
    }
}

impl Drop for Wire {
    fn drop(&mut self) {
        self.server.abort();
    }
}

/// Connects to the node, and passes on the request that opens the WebSocket.
pub(super) async fn open(client: &mut TcpStream, upstream: &str) -> io::Result<TcpStream> {
    let mut node = TcpStream::connect(upstream).await?;
    client.set_nodelay(true).and(node.set_nodelay(true))?;
    let mut opening = Vec::new();
    while !opening.ends_with(b"\r\n\r\n") {
        opening.push(client.read_u8().await?);
    }
    // As any reverse proxy does, it names the node as the host.
    let opening = String::from_utf8_lossy(&opening).replace(&client.local_addr()?.to_string(), upstream);
    node.write_all(opening.as_bytes()).await?;
    Ok(node)
}

async fn carry(mut client: TcpStream, upstream: String, script: Script) -> io::Result<()> {
    let mut node = open(&mut client, &upstream).await?;
    let (mut up, mut down) = (vec![0; 1 << 16], vec![0; 1 << 16]);
    let (fault, length) = loop {
        tokio::select! {
            read = node.read(&mut down) => match read? {
                0 => return Ok(()),
                length => client.write_all(&down[..length]).await?,
            },
            read = client.read(&mut up) => match read? {
                0 => return Ok(()),
                length => match submits(&up[..length]).then(|| script.lock().pop_front()).flatten() {
                    Some(fault) => break (fault, length),
                    None => node.write_all(&up[..length]).await?,
                },
            },
        }
    };
    if fault == Break::DropRequest {
        return Ok(());
    }
    node.write_all(&up[..length]).await?;
    let _open = (fault == Break::Silence).then_some(client);
    std::future::pending().await
}

/// A client masks its frames with a 4-byte key, which cancels out between bytes that are 4 apart.
fn submits(bytes: &[u8]) -> bool {
    const METHOD: &[u8] = b"author_submitExtrinsic";
    bytes.windows(METHOD.len()).any(|x| (4..METHOD.len()).all(|i| x[i] ^ x[i - 4] == METHOD[i] ^ METHOD[i - 4]))
}
