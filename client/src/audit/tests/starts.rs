//! Starting from snapshots and checkpoints.

use super::*;
use lockstep_primitives::leaf::{Offer, Price};
use std::{fs, path::Path, sync::Mutex};

/// A partial proxy that is pinned after batch `number` of a history, and shows some of its batches.
fn partial(history: &[Batch], shown: &[usize], number: usize) -> Client {
    let mut state = MemoryStore::default();
    for batch in &history[..number] {
        ChunkData::from_words(&batch.chunks[0].data).unwrap().replay(&mut state).unwrap();
    }
    let root = tree::subtree_root(&state, JOINER);
    let status = Some(Status { number: number as u64, root, partial: true, ..Status::default() });
    client(dead(), Record { status, settled: shown.iter().map(|number| history[number - 1].clone()).collect() })
}

async fn followed(client: &Client, options: Options) -> Result<Ledger> {
    let mut ledger = Ledger::new(options);
    ledger.follow(client, JOINER).await.map(|_| ledger)
}

async fn exported(client: &Client) -> Snapshot {
    followed(client, Options::default()).await.unwrap().snapshot(client, JOINER)
}

fn given(snapshot: &Snapshot) -> Options {
    Options { snapshots: vec![Arc::new(snapshot.clone())], ..Options::default() }
}

fn keeping(directory: &Path) -> Options {
    Options { checkpoints: Some(directory.into()), ..Options::default() }
}

#[tokio::test]
async fn a_snapshot_stands_in_for_the_batches_before_it() {
    let history = history(&MIXED, 0);
    let [early, last] =
        [exported(&partial(&history, &[2, 4], 4)).await, exported(&partial(&history, &[2, 4, 6], 6)).await];
    for (snapshot, shown) in [(&early, &[6][..]), (&last, &[])] {
        let client = partial(&history, shown, 6);
        let ledger = followed(&client, given(snapshot)).await.unwrap();
        assert_eq!((ledger.snapshot(&client, JOINER), ledger.resumed()), (last.clone(), Some(snapshot.number)));
    }
    let error = followed(&partial(&history, &[2, 4], 4), given(&last)).await.err().unwrap().to_string();
    assert!(error.contains("has settled only up to batch 4"), "{error}");
}

#[tokio::test]
async fn a_changed_snapshot_is_refused_although_the_record_is_there() {
    let history = history(&MIXED, 0);
    let honest = exported(&partial(&history, &[2, 4], 4)).await;
    let changes: [fn(&mut Snapshot); 6] = [
        |x| x.leaves[0].1.balance += 1,
        |x| x.leaves[1].1.account.exit = Address([1; 32]),
        |x| _ = x.leaves.pop(),
        |x| x.number = 2,
        // These two would hash to the same root.
        |x| x.leaves.insert(0, (x.leaves[0].0, Leaf { balance: 99, ..x.leaves[0].1 })),
        |x| x.leaves.push((1 << 28 | x.leaves[0].0, x.leaves[0].1)),
    ];
    for (case, change) in changes.into_iter().enumerate() {
        let mut snapshot = honest.clone();
        change(&mut snapshot);
        for number in [4, 6] {
            let outcome = followed(&partial(&history, &[2, 4, 6], number), given(&snapshot)).await;
            assert!(matches!(outcome, Err(Error::Input(text)) if text.contains("is refused")), "{case} at {number}");
        }
    }
}

#[tokio::test]
async fn nothing_is_kept_that_the_root_does_not_bind() {
    let priced = |give, per| {
        let account = Account { owner: Word::from(1), ..Account::default() };
        Leaf { account, offer: Offer { price: Price { give, per }, ..Offer::default() }, ..Leaf::default() }
    };
    let (index, mut state) = (LeafIndex::from(JOINER) << POSITION_BITS, MemoryStore::default());
    store::write(&mut state, &[(index, priced(1, 0))].into());
    let status = Status { number: 1, root: tree::subtree_root(&state, JOINER), partial: true, ..Status::default() };
    let client = client(dead(), Record { status: Some(status), settled: Vec::new() });
    let with = |leaves| given(&Snapshot { deployment: Word::ZERO, chain: JOINER, number: 1, leaves });

    let ledger = followed(&client, with(vec![(0, priced(5, 5)), (index, priced(1, 0))])).await.unwrap();
    assert_eq!(ledger.snapshot(&client, JOINER).leaves, [(index, priced(1, 0))]);
    assert_eq!(priced(0, 1 << 96).hash(), priced(1, 0).hash());
    assert!(followed(&client, with(vec![(index, priced(0, 1 << 96))])).await.is_err());
}

#[tokio::test]
async fn a_checkpoint_is_resumed_from_unless_it_is_damaged_or_of_another_history() {
    let (directory, said) = (tempfile::tempdir().unwrap(), Arc::new(Mutex::new(String::new())));
    let lines = said.clone();
    let options =
        Options { report: Some(Arc::new(move |x| lines.lock().unwrap().push_str(x))), ..keeping(directory.path()) };
    let resumed = async |client| followed(&client, options.clone()).await.unwrap().resumed();
    let (ours, other) = (history(&MIXED, 0), history(&[(JOINER, JOINER); 6], 0));
    assert_eq!(resumed(partial(&ours, &[2, 4], 4)).await, None);
    assert_eq!(resumed(partial(&ours, &[6], 6)).await, Some(4));

    // The same network, started afresh: first behind the checkpoint, and then past it.
    assert_eq!(resumed(partial(&other, &[1, 2, 3], 3)).await, None);
    assert_eq!(resumed(partial(&ours, &[2, 4, 6], 6)).await, None);
    assert_eq!(said.lock().unwrap().matches("passing over the checkpoint at batch").count(), 2);

    let file = fs::read_dir(directory.path()).unwrap().next().unwrap().unwrap().path();
    fs::write(&file, &fs::read(&file).unwrap()[..100]).unwrap();
    assert_eq!(resumed(partial(&ours, &[2, 4, 6], 6)).await, None);
    assert!(said.lock().unwrap().contains("damaged"));
    assert_eq!(resumed(partial(&ours, &[], 6)).await, Some(6));
    let unwritable = followed(&partial(&ours, &[2], 2), keeping(&file)).await;
    assert_eq!(unwritable.unwrap().number, 2);
}

#[tokio::test]
async fn a_checkpoint_does_not_hide_unbacked_leaves_from_an_audit() {
    let (history, directory) = (history(&[(1, 1), (JOINER, JOINER), (1, 1)], 3), tempfile::tempdir().unwrap());
    let record = |start: usize| {
        let status = Status { number: 3, root: history[2].header.content.new_root, ..Status::default() };
        Record { status: Some(status), settled: history[start..].to_vec() }
    };
    let client = client(record(0), record(2));
    let finding = async |resume| {
        let ledger = followed(&client, Options { resume, ..keeping(directory.path()) }).await.unwrap();
        (ledger.unbacked(), ledger.resumed())
    };
    assert_eq!([finding(Resume::IfPartial).await, finding(Resume::IfPartial).await], [(Some(2), None); 2]);
    assert_eq!(finding(Resume::Always).await, (None, Some(3)));
}
