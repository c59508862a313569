//! A proxy on loopback, in front of a Substrate node's WebSocket, that misbehaves on request.

use anyhow::Result;
use serde_json::{Value, json};
use std::{
    io,
    net::Ipv4Addr,
    sync::{Arc, Mutex, PoisonError},
};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader},
    net::{TcpListener, TcpStream},
    task::JoinSet,
};

/// What becomes of a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    /// The node gets it, and answers.
    Pass,
    /// The second node does, over the same connection.
    Divert,
    /// The connection closes before the node has it.
    DropRequest,
    /// The node gets it, and the connection closes before the reply.
    DropReply,
    /// The node gets it, and the connection stays open but carries nothing more.
    Silence,
}

type Rule = Arc<Mutex<Box<dyn FnMut(&mut Value) -> Way + Send>>>;

/// The proxy. It ends when it is dropped.
pub struct SocketGate {
    /// Where it listens.
    pub url: String,
    rule: Rule,
    _server: JoinSet<()>,
}

impl SocketGate {
    /// An open gate in front of the first of these nodes.
    pub async fn before(nodes: &[&str]) -> Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let (url, mut server) = (format!("ws://{}", listener.local_addr()?), JoinSet::new());
        let nodes: Vec<_> = nodes.iter().map(|url| url.trim_start_matches("ws://").to_owned()).collect();
        let rule: Rule = Arc::new(Mutex::new(Box::new(|_| Way::Pass)));
        let shared = rule.clone();
        server.spawn(async move {
            let mut connections = JoinSet::new();
            while let Ok((client, _)) = listener.accept().await {
                connections.spawn(carry(client, nodes.clone(), shared.clone()));
            }
        });
        Ok(Self { url, rule, _server: server })
    }

    /// The rule may also change the request.
    pub fn set(&self, rule: impl FnMut(&mut Value) -> Way + Send + 'static) {
        *self.rule.lock().unwrap_or_else(PoisonError::into_inner) = Box::new(rule);
    }
}

/// Whether a request hands the pool a transaction.
pub fn submits(request: &Value) -> bool {
    request["method"] == "author_submitExtrinsic"
}

/// Turns a request for the final block into one for this block. The two replies have one form.
pub fn call_final(request: &mut Value, block: u64) -> Way {
    if request["method"] == "chain_getFinalizedHead" {
        (request["method"], request["params"]) = (json!("chain_getBlockHash"), json!([block]));
    }
    Way::Pass
}

async fn carry(mut client: TcpStream, addresses: Vec<String>, rule: Rule) -> io::Result<()> {
    client.set_nodelay(true)?;
    let (opening, mut nodes) = (head(&mut client).await?, Vec::new());
    for address in &addresses {
        let mut node = TcpStream::connect(address).await?;
        node.set_nodelay(true)?;
        // As any reverse proxy does, it names the node as the host.
        node.write_all(opening.replace(&client.local_addr()?.to_string(), address).as_bytes()).await?;
        let accepted = head(&mut node).await?;
        if nodes.is_empty() {
            client.write_all(accepted.as_bytes()).await?;
        }
        nodes.push(node);
    }

    let (last, way) = {
        let (requests, to_client) = client.split();
        let (replies, mut to_nodes): (Vec<_>, Vec<_>) = nodes.iter_mut().map(TcpStream::split).unzip();
        let (mut requests, to_client) = (BufReader::new(requests), &tokio::sync::Mutex::new(to_client));
        let down = replies.into_iter().map(|mut replies| async move {
            while let Ok((kind, payload)) = read_frame(&mut replies).await {
                write_frame(&mut *to_client.lock().await, kind, &payload, false).await?;
            }
            Err::<(), _>(io::Error::from(io::ErrorKind::UnexpectedEof))
        });
        let up = async {
            loop {
                let (kind, mut payload) = read_frame(&mut requests).await?;
                let mut way = Way::Pass;
                if let Ok(mut request @ Value::Object(_)) = serde_json::from_slice(&payload) {
                    way = rule.lock().unwrap_or_else(PoisonError::into_inner)(&mut request);
                    payload = request.to_string().into();
                }
                match way {
                    Way::Pass => write_frame(&mut to_nodes[0], kind, &payload, true).await?,
                    Way::Divert => write_frame(&mut to_nodes[1], kind, &payload, true).await?,
                    _ => return io::Result::Ok(((kind, payload), way)),
                }
            }
        };
        tokio::select! {
            ended = up => ended?,
            ended = futures::future::try_join_all(down) => return ended.map(drop),
        }
    };
    if way == Way::DropRequest {
        return Ok(());
    }
    write_frame(&mut nodes[0], last.0, &last.1, true).await?;
    let _open = (way == Way::Silence).then_some(client);
    std::future::pending().await
}

/// The HTTP head that opens a WebSocket, or that accepts one.
async fn head(from: &mut TcpStream) -> io::Result<String> {
    let mut bytes = Vec::new();
    while !bytes.ends_with(b"\r\n\r\n") {
        bytes.push(from.read_u8().await?);
    }
    Ok(String::from_utf8_lossy(&bytes).into())
}

/// The next frame's first byte, and its payload without any mask.
async fn read_frame(from: &mut (impl AsyncRead + Unpin)) -> io::Result<(u8, Vec<u8>)> {
    let [kind, size] = from.read_u16().await?.to_be_bytes();
    let length = match size & 0x7f {
        126 => from.read_u16().await?.into(),
        127 => from.read_u64().await?,
        short => short.into(),
    };
    let mask = if size & 0x80 == 0 { [0; 4] } else { from.read_u32().await?.to_be_bytes() };
    let mut payload = vec![0; length as usize];
    from.read_exact(&mut payload).await?;
    payload.iter_mut().zip(mask.iter().cycle()).for_each(|(byte, mask)| *byte ^= mask);
    Ok((kind, payload))
}

/// A client's frames must be `masked`, and a mask of zeros will do.
async fn write_frame(to: &mut (impl AsyncWrite + Unpin), kind: u8, payload: &[u8], masked: bool) -> io::Result<()> {
    let (flag, mask) = if masked { (0x80, &[0; 4][..]) } else { (0, &[][..]) };
    let length = match payload.len() {
        short @ ..126 => vec![flag | short as u8],
        medium @ 126..=0xffff => [&[flag | 126][..], &(medium as u16).to_be_bytes()].concat(),
        long => [&[flag | 127][..], &(long as u64).to_be_bytes()].concat(),
    };
    to.write_all(&[&[kind][..], &length, mask, payload].concat()).await
}
