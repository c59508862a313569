//! A proxy on loopback, in front of the aggregator's WebSocket, that names an old block as the last final one.

use super::wire::open;
use anyhow::Result;
use lockstep_client::Client;
use serde_json::{Value, json};
use std::{
    io,
    net::Ipv4Addr,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
    time::Duration,
};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWriteExt, BufReader},
    net::{TcpListener, TcpStream},
    task::JoinSet,
};

pub struct Lag {
    pub url: String,
    _tasks: JoinSet<()>,
}

impl Lag {
    /// Finality stands still until it is so many blocks behind, and then keeps that distance.
    pub async fn of(client: Client, blocks: u32) -> Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let (url, mut tasks) = (format!("ws://{}", listener.local_addr()?), JoinSet::new());
        let upstream = client.network.aggregator[0].trim_start_matches("ws://").to_owned();
        let shown = Arc::new(AtomicU32::new(client.aggregator.overview().await?.block));
        let moved = shown.clone();
        tasks.spawn(async move {
            loop {
                if let Ok(overview) = client.aggregator.overview().await {
                    moved.fetch_max(overview.block.saturating_sub(blocks), Relaxed);
                }
                tokio::time::sleep(Duration::from_millis(500)).await;
            }
        });
        tasks.spawn(async move {
            let mut connections = JoinSet::new();
            while let Ok((client, _)) = listener.accept().await {
                connections.spawn(carry(client, upstream.clone(), shown.clone()));
            }
        });
        Ok(Self { url, _tasks: tasks })
    }
}

/// Asks the node for the hash of the block to show, in place of the final one's. The two replies have one form.
async fn carry(mut client: TcpStream, upstream: String, shown: Arc<AtomicU32>) -> io::Result<()> {
    let mut node = open(&mut client, &upstream).await?;
    let ((requests, mut to_client), (mut replies, mut to_node)) = (client.split(), node.split());
    let up = async {
        let mut requests = BufReader::new(requests);
        loop {
            let (kind, mut payload) = read_frame(&mut requests).await?;
            let mut request: Value = serde_json::from_slice(&payload).unwrap_or_default();
            if request["method"] == "chain_getFinalizedHead" {
                (request["method"], request["params"]) = (json!("chain_getBlockHash"), json!([shown.load(Relaxed)]));
                payload = request.to_string().into();
            }
            to_node.write_all(&frame(kind, &payload)).await?;
        }
    };
    tokio::select! {
        ended = up => ended,
        ended = tokio::io::copy(&mut replies, &mut to_client) => ended.map(drop),
    }
}

/// A client's next frame: its first byte, and its payload without the mask.
async fn read_frame(from: &mut (impl AsyncRead + Unpin)) -> io::Result<(u8, Vec<u8>)> {
    let kind = from.read_u8().await?;
    let length = match from.read_u8().await? & 0x7f {
        126 => from.read_u16().await?.into(),
        127 => from.read_u64().await?,
        short => short.into(),
    };
    let (mask, mut payload) = (from.read_u32().await?.to_be_bytes(), vec![0; length as usize]);
    from.read_exact(&mut payload).await?;
    payload.iter_mut().zip(mask.iter().cycle()).for_each(|(byte, mask)| *byte ^= mask);
    Ok((kind, payload))
}

/// A client's frame, with a mask of zeros.
fn frame(kind: u8, payload: &[u8]) -> Vec<u8> {
    let length = match payload.len() {
        short @ ..126 => vec![0x80 | short as u8],
        medium @ 126..=0xffff => [&[0x80 | 126][..], &(medium as u16).to_be_bytes()].concat(),
        long => [&[0x80 | 127][..], &(long as u64).to_be_bytes()].concat(),
    };
    [&[kind][..], &length, &[0; 4], payload].concat()
}
