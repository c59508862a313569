//! Reading a long record from endpoints that cap, drop, prune and invent. They are simulated, so no devnet runs.

use alloy::primitives::U64;
use anyhow::Result;
use futures::{StreamExt, TryStreamExt};
use lockstep_client::{
    Client, Error, FaultKind,
    audit::{Ledger, Options},
    native::evm::abi::uint,
};
use lockstep_primitives::{
    batch::{Batch, data_hash},
    word::keccak_words,
};
use lockstep_tests::record::{Record, Reply, Server, Shape};
use serde_json::{Value, json};
use std::{
    sync::{
        Arc, LazyLock,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

const BATCHES: usize = 300;

/// Places 10 to 14 share a block, and so on; and three times nothing happens for a year.
fn generate(partial: bool) -> Arc<Record> {
    let gap = |place| match place % 10 {
        _ if place % 100 == 50 => 2_600_000,
        1..5 if place % 20 > 10 => 0,
        _ => 3,
    };
    Arc::new(Record::generate(Shape { partial, batches: BATCHES, leaves: 16, gap }))
}

static V1: LazyLock<Arc<Record>> = LazyLock::new(|| generate(false));
static V2: LazyLock<Arc<Record>> = LazyLock::new(|| generate(true));

async fn serve(
    record: &Arc<Record>,
    rule: impl Fn(&str, &Value, Value) -> Reply + Send + Sync + 'static,
) -> Result<Server> {
    Server::start(record, BATCHES, Duration::ZERO, rule).await
}

async fn honest(record: &Arc<Record>) -> Result<Server> {
    serve(record, |_, _, result| Ok(result)).await
}

fn client(servers: &[&Server]) -> Result<Client> {
    Server::client(&servers.iter().map(|server| server.url.as_str()).collect::<Vec<_>>())
}

fn number(record: &Record, place: usize) -> u64 {
    record.settled[place].batch.header.content.number
}

fn quantity(value: &Value) -> u64 {
    value.as_str().and_then(|text| text.parse::<U64>().ok()).map_or(0, |number| number.to())
}

/// Checks that the bulk read gives just the record.
async fn read_all(record: &Record, servers: &[&Server]) -> Result<(), Error> {
    let client = client(servers).expect("the URLs are sound");
    let read: Vec<Batch> = client.chain(0)?.batches(0, number(record, BATCHES - 1)).try_collect().await?;
    assert!(read.iter().eq(record.settled.iter().map(|settled| &settled.batch)), "it gave {} batches", read.len());
    Ok(())
}

/// Takes some logs out of a result.
fn without(mut result: Value, unwanted: impl Fn(&Value) -> bool) -> Value {
    result.as_array_mut().into_iter().for_each(|logs| logs.retain(|log| !unwanted(log)));
    result
}

#[tokio::test]
async fn a_record_of_any_transaction_types_is_rebuilt_with_about_one_request_for_each_batch() -> Result<()> {
    for record in [&*V1, &*V2] {
        let (server, mut ledger) = (honest(record).await?, Ledger::default());
        ledger.follow(&client(&[&server])?, 0).await?;
        assert_eq!((ledger.number, ledger.state.leaves().count()), (number(record, BATCHES - 1), 16));
        assert!(server.asked("") < BATCHES * 4 / 3, "{} requests", server.asked(""));
    }
    Ok(())
}

#[tokio::test]
async fn batches_are_read_only_as_they_are_taken() -> Result<()> {
    let (server, last) = (honest(&V1).await?, number(&V1, BATCHES - 1));
    let client = client(&[&server])?;
    assert_eq!(client.chain(0)?.batches(0, last).take(1).count().await, 1);
    assert!(server.asked("eth_getTransaction") <= 256);
    let some: Vec<_> = client.chain(0)?.batches(12, 112).map_ok(|x| x.header.content.number).try_collect().await?;
    assert_eq!(some, Vec::from_iter(13..=112));
    Ok(())
}

#[tokio::test]
async fn ranges_adapt_to_caps_whether_they_are_told_or_not() -> Result<()> {
    let rules: [fn(u64, Value) -> Reply; 5] = [
        |span, logs| if span > 1 { Err("block range is too wide") } else { Ok(logs) },
        |span, logs| if span > 10 { Err("words that no one has seen") } else { Ok(logs) },
        |_, logs| if logs[20].is_null() { Ok(logs) } else { Err("query returned more than 20 results") },
        |span, logs| Ok(if span > 50 { json!([]) } else { logs }),
        |_, logs| {
            Ok(without(logs.clone(), |log| {
                logs[20].is_object() && quantity(&log["blockNumber"]) >= quantity(&logs[20]["blockNumber"])
            }))
        },
    ];
    for (rule, most) in rules.into_iter().zip([1_700, 450, 150, 150, 150]) {
        let capped = serve(&V2, move |method, params, result| match method {
            "eth_getLogs" => rule(1 + quantity(&params[0]["toBlock"]) - quantity(&params[0]["fromBlock"]), result),
            _ => Ok(result),
        });
        let capped = capped.await?;
        read_all(&V2, &[&capped]).await?;
        assert!(capped.asked("eth_getLogs") < most, "{} requests, not under {most}", capped.asked("eth_getLogs"));
    }
    Ok(())
}

#[tokio::test]
async fn a_rate_limit_that_outlasts_a_requests_patience_slows_the_read_and_does_not_end_it() -> Result<()> {
    let (hash, tries) = (alloy::hex::encode(V2.settled[0].batch.header.content.data_hash), AtomicUsize::new(0));
    let busy = serve(&V2, move |_, _, result| {
        let refused = result.to_string().contains(&hash) && tries.fetch_add(1, Ordering::Relaxed) < 5;
        if refused { Err("rate limit exceeded") } else { Ok(result) }
    });
    Ok(read_all(&V2, &[&busy.await?]).await?)
}

#[tokio::test]
async fn a_log_that_is_left_out_is_that_endpoints_fault() -> Result<()> {
    // The first, one with a block to itself, each place in a shared block, and the last.
    for (record, place) in
        [&*V1, &*V2].into_iter().flat_map(|x| [0, 5, 10, 12, 14, BATCHES - 1].map(|place| (x, place)))
    {
        let lost = json!(alloy::primitives::B256::from(uint(u128::from(number(record, place)).into())));
        let dropping = serve(record, move |_, _, result| Ok(without(result, |log| log["topics"][1] == lost))).await?;
        let fault = read_all(record, &[&dropping]).await.err().and_then(|error| error.fault());
        assert_eq!(fault, Some(FaultKind::Missing), "place {place}");
        read_all(record, &[&dropping, &honest(record).await?]).await?;
        let alone = client(&[&dropping])?.chain(0)?.recorded(number(record, place)).await;
        assert!(alone.is_err(), "the batch at place {place} is said to be unsettled");
    }
    Ok(())
}

#[tokio::test]
async fn a_transaction_that_is_not_indexed_is_read_by_its_block_or_from_the_next_endpoint() -> Result<()> {
    let lacking = |methods: &'static str, blocks: bool| {
        serve(&V2, move |method, params, result| {
            Ok(if method.starts_with(methods) || params[1] == true && !blocks { Value::Null } else { result })
        })
    };
    read_all(&V2, &[&lacking("eth_getTransactionByHash", false).await?]).await?;
    read_all(&V2, &[&lacking("eth_getTransaction", true).await?]).await?;
    let bare = lacking("eth_getTransaction", false).await?;
    assert_eq!(read_all(&V2, &[&bare]).await.err().and_then(|error| error.fault()), Some(FaultKind::Missing));
    read_all(&V2, &[&bare, &honest(&V2).await?]).await?;
    Ok(())
}

#[tokio::test]
async fn single_reads_give_each_batch_and_never_guess_its_courier() -> Result<()> {
    let bare = serve(&V2, |method, params, result| {
        Ok(if method.starts_with("eth_getTransaction") || params[1] == true { Value::Null } else { result })
    });
    let (bare, honest) = (bare.await?, honest(&V2).await?);
    let (alone, both, mut unknown) = (client(&[&bare])?, client(&[&bare, &honest])?, 0);
    let (alone, both) = (alone.chain(0)?, both.chain(0)?);
    for (place, settled) in V2.settled.iter().enumerate().take(50) {
        let number = number(&V2, place);
        assert_eq!(both.recorded(number).await?.as_ref(), Some(&settled.batch));
        assert_eq!((both.courier(number).await?, both.recorded(number - 1).await?), (Some(settled.courier), None));
        match alone.courier(number).await {
            Ok(courier) => assert_eq!(courier, Some(settled.courier)),
            // A contract's call is logged, but not who sent its transaction.
            Err(_) => unknown += usize::from(alone.recorded(number).await.is_ok()),
        }
    }
    assert_eq!(unknown, 1);
    assert_eq!(both.settled_after(500).await?, Vec::from_iter((502..=600).step_by(2)));
    assert_eq!(both.settled_at(2).await?, Some(V2.settled[0].block));
    Ok(())
}

/// Serves the batch at place 105 with one word changed, and with a data hash to match if it is `thorough`.
async fn inventing(thorough: bool) -> Result<Server> {
    let batch = &V2.settled[105].batch;
    let (mut data, place) = (batch.chunks[0].data.clone(), 9);
    data[place] = lockstep_primitives::effect::Change::Credited(7).words(3)[0];
    let hex = |bytes: [u8; 32]| alloy::hex::encode(bytes);
    let words = |data: &[lockstep_primitives::Word]| data.iter().map(|word| hex(word.to_bytes())).collect::<String>();
    let mut swaps = vec![(words(&batch.chunks[0].data), words(&data))];
    swaps.extend(thorough.then(|| (hex(batch.header.content.data_hash), hex(data_hash(&[], &[keccak_words(&data)])))));
    serve(&V2, move |_, _, result| {
        let text = swaps.iter().fold(result.to_string(), |text, (old, new)| text.replace(old, new));
        serde_json::from_str(&text).map_err(|_| "not JSON")
    })
    .await
}

#[tokio::test]
async fn an_invented_batch_is_found_by_its_header_or_by_the_root_and_the_next_endpoint_serves() -> Result<()> {
    for (thorough, cause) in [(false, "as the proxy logged it"), (true, "does not lead to its root")] {
        let liar = inventing(thorough).await?;
        let error = Ledger::default().follow(&client(&[&liar])?, 0).await.err().map(|error| error.to_string());
        assert!(error.as_ref().is_some_and(|error| error.contains(cause)), "{error:?}");
        Ledger::default().follow(&client(&[&liar, &honest(&V2).await?])?, 0).await?;
    }
    Ok(())
}

#[tokio::test]
async fn a_rebuild_that_breaks_off_goes_on_from_its_checkpoint_and_needs_no_block_up_to_that() -> Result<()> {
    let directory = tempfile::tempdir()?;
    let ledger = || Ledger::new(Options { checkpoints: Some(directory.path().into()), ..Options::default() });
    let lost = alloy::hex::encode(V2.settled[BATCHES - 1].batch.header.content.data_hash);
    let failing =
        serve(&V2, move |_, _, result| if result.to_string().contains(&lost) { Err("gone") } else { Ok(result) });
    let mut first = ledger();
    assert!(first.follow(&client(&[&failing.await?])?, 0).await.is_err() && first.number > 0);

    let kept = V2.settled[first.number as usize / 2 - 1].block + 1;
    let pruned = serve(&V2, move |method, params, result| {
        let from = if method == "eth_getLogs" { &params[0]["fromBlock"] } else { &params[0] };
        if (2..kept).contains(&quantity(from)) && method != "eth_getTransactionByHash" {
            Err("pruned history unavailable")
        } else {
            Ok(result)
        }
    });
    let (pruned, mut second) = (pruned.await?, ledger());
    assert!(Ledger::default().follow(&client(&[&pruned])?, 0).await.is_err());
    second.follow(&client(&[&pruned])?, 0).await?;
    assert_eq!(second.resumed(), Some(first.number));
    Ok(())
}
