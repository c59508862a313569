use super::*;
use lockstep_primitives::{
    Word,
    batch::{Chunk, Content, Header, Office},
    chunk::ChunkData,
    effect::{Origin, Payout},
    groth16::{PROOF_BYTES, Proof},
    invocation::Outcome,
    leaf::Asset,
    trails::Trails,
};
use std::sync::atomic::{AtomicUsize, Ordering};

const A: Chain = 0;
const B: Chain = 1;
const C: Chain = 2;

/// Two sources with the same batches, and the proxy on chain A.
struct Shelves {
    copies: [BTreeMap<BatchNumber, Batch>; 2],
    first_is_dead: bool,
    recorded: Vec<BatchNumber>,
    skipped: Option<Round>,
    reads: AtomicUsize,
}

#[async_trait]
impl Records for Shelves {
    fn sources(&self, _: BatchNumber) -> Vec<Source> {
        vec![Source::Aggregator, Source::Chain(B)]
    }

    async fn copy(&self, source: Source, number: BatchNumber) -> Result<Option<Batch>> {
        self.reads.fetch_add(1, Ordering::Relaxed);
        match source {
            Source::Aggregator if self.first_is_dead => {
                Err(Error::Unreachable { endpoint: "node".into(), cause: "no answer".into() })
            }
            _ => Ok(self.copies[usize::from(source != Source::Aggregator)].get(&number).cloned()),
        }
    }

    async fn has_recorded(&self, number: BatchNumber) -> Result<bool> {
        Ok(self.recorded.contains(&number))
    }

    async fn skips(&self, round: Round) -> Result<bool> {
        Ok(self.skipped == Some(round))
    }
}

impl Shelves {
    /// Batches from 1 on that touch these chains, all at risk.
    fn new(batches: &[&[Chain]]) -> Self {
        let mut trails = Trails::new(0, 0);
        let seal = |chains: &&[Chain]| {
            let touched = chains.iter().copied().collect();
            let (number, manifest) = trails.seal([touched, touched, [A, B, C].into_iter().collect()], |_| 0);
            (number, batch(number, &manifest))
        };
        let all: BTreeMap<_, _> = batches.iter().map(seal).collect();
        let (first_is_dead, recorded, skipped, reads) = Default::default();
        Self { copies: [all.clone(), all], first_is_dead, recorded, skipped, reads }
    }

    fn change(&mut self, numbers: impl IntoIterator<Item = BatchNumber>, change: impl Fn(&mut Batch)) {
        numbers.into_iter().for_each(|number| change(self.copies[0].get_mut(&number).unwrap()));
    }

    fn lose(&mut self, number: BatchNumber) {
        self.copies.iter_mut().for_each(|copies| _ = copies.remove(&number));
    }

    async fn next(&self, route: &mut Route, status: Status, newest: BatchNumber) -> Result<Vec<BatchNumber>> {
        let lacking = route.lacking(self, &status, newest).await?;
        Ok(route.next(self, &status, &lacking).await?.iter().map(|batch| batch.header.content.number).collect())
    }

    async fn plan(&self, number: BatchNumber, newest: BatchNumber) -> Vec<BatchNumber> {
        self.next(&mut Route::new(A), at(number), newest).await.unwrap()
    }
}

fn batch(number: BatchNumber, manifest: &Manifest) -> Batch {
    let (old_root, new_root, voter_root, next_voter_root, data_hash, key_id, circuit, time) = Default::default();
    let content = Content { number, old_root, new_root, voter_root, next_voter_root, data_hash, key_id, circuit, time };
    let data = ChunkData { manifest: Some(manifest.digest()), ..ChunkData::default() }.words();
    Batch {
        header: Header { content, office: Office { round: 1, producer: [0; 32], payee: [0; 20] } },
        chunks: vec![Chunk { data, commitment: Word::ZERO, proof: Proof([0; PROOF_BYTES]) }],
        outcomes: Vec::new(),
        payloads: vec![manifest.to_bytes()],
        certificate: Proof([0; PROOF_BYTES]),
    }
}

fn at(number: BatchNumber) -> Status {
    Status { number, partial: true, ..Status::default() }
}

#[tokio::test]
async fn a_proxy_of_the_whole_state_takes_the_next_batch_alone_whatever_its_manifest() {
    let shelves = Shelves::new(&[&[B, C], &[A, B], &[A]]);
    for (number, expected) in [(0, vec![1]), (1, vec![2]), (2, vec![])] {
        let status = Status { partial: false, ..at(number) };
        assert_eq!(shelves.next(&mut Route::new(A), status, 2).await.unwrap(), expected);
    }
}

#[tokio::test]
async fn a_partial_proxy_takes_its_own_batches_from_the_first_that_it_lacks() {
    let shelves = Shelves::new(&[&[A], &[B], &[A], &[B], &[A], &[B]]);
    assert_eq!(shelves.plan(0, 5).await, [1, 3, 5]);
    // A proxy that joined late starts after a batch that is not its own.
    assert_eq!(shelves.plan(2, 5).await, [3, 5]);
    assert_eq!(shelves.plan(5, 5).await, [0; 0]);
}

#[tokio::test]
async fn what_a_batch_needs_goes_before_it_unless_it_is_on_record() {
    let mut shelves = Shelves::new(&[&[B, C], &[A], &[B], &[A, B]]);
    assert_eq!(shelves.plan(0, 4).await, [2, 1, 3, 4]);
    shelves.recorded = vec![1];
    assert_eq!(shelves.plan(2, 4).await, [3, 4]);
    shelves.lose(3);
    assert_eq!(shelves.plan(0, 4).await, [2]);
}

#[tokio::test]
async fn needs_that_fill_a_transaction_go_in_an_earlier_one() {
    let mut shelves = Shelves::new(&[[&[B][..]; 17].as_slice(), &[&[A, B]]].concat());
    shelves.recorded = shelves.plan(0, 18).await;
    assert_eq!(shelves.recorded, Vec::from_iter(1..=16));
    assert_eq!(shelves.plan(0, 18).await, [17, 18]);
}

#[tokio::test]
async fn links_are_read_once_and_not_at_all_if_the_aggregator_shows_them() {
    let (shelves, mut route) = (Shelves::new(&[&[A][..]; 4]), Route::new(A));
    route.learn(&[3, 4].map(|number| (number, shelves.copies[0][&number].manifest().unwrap())));
    for _ in 0..2 {
        assert_eq!(route.lacking(&shelves, &at(0), 4).await.unwrap(), [1, 2, 3, 4]);
    }
    assert_eq!(shelves.reads.into_inner(), 2);
}

#[tokio::test]
async fn a_walk_that_goes_astray_is_an_error() {
    let mut shelves = Shelves::new(&[&[A], &[B], &[A], &[A]]);
    let circular = Manifest(vec![Leg { link: 4, ..Leg::default() }].try_into().unwrap());
    shelves.change([4], |x| *x = batch(4, &circular));
    shelves.lose(1);
    for (newest, cause) in [(2, "has no leg"), (3, "needs batch 1"), (4, "does not link")] {
        let error = Route::new(A).lacking(&shelves, &at(0), newest).await.unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[tokio::test]
async fn a_batch_is_settled_from_a_round_that_is_not_skipped_and_recorded_from_any() {
    let mut shelves = Shelves::new(&[&[B], &[A, B], &[A]]);
    shelves.skipped = Some(1);
    shelves.copies[1].get_mut(&2).unwrap().header.office.round = 2;
    let batches = Route::new(A).next(&shelves, &at(0), &[2, 3]).await.unwrap();
    let taken: Vec<_> = batches.iter().map(|x| (x.header.content.number, x.header.office.round)).collect();
    assert_eq!(taken, [(1, 1), (2, 2)]);
}

#[tokio::test]
async fn a_dead_source_holds_up_only_what_no_other_has() {
    let (mut shelves, route) = (Shelves::new(&[&[A][..]; 3]), Route::new(A));
    shelves.first_is_dead = true;
    shelves.copies[1].remove(&2);
    assert_eq!(route.next(&shelves, &at(0), &[1, 2, 3]).await.unwrap().len(), 1);
    assert!(matches!(route.next(&shelves, &at(1), &[2, 3]).await, Err(Error::Unreachable { .. })));
}

#[tokio::test]
async fn a_transaction_has_one_key_set_and_stays_within_the_bytes_and_the_gas() {
    fn calls(batch: &mut Batch, chain: Chain) {
        let (asset, call) = (Asset { chain, ..Asset::default() }, Some((Word::ZERO, Origin::Key(Word::ZERO))));
        let mut data = ChunkData::from_words(&batch.chunks[0].data).unwrap();
        data.payouts = vec![Payout { to: Default::default(), asset, amount: 1, call }; 8];
        batch.chunks[0].data = data.words();
    }
    type Change = fn(&mut Batch);
    let cases: [(Change, usize); 7] = [
        (|x| x.header.content.key_id = [(x.header.content.number / 4) as u8; 32], 3),
        (|x| x.payloads.push(vec![0; 42 * 1024]), 2),
        (|x| x.payloads.push(vec![0; 200 * 1024]), 1),
        (|x| calls(x, A), 2),
        (|x| calls(x, B), 5),
        (|x| x.outcomes = vec![Outcome::Refunded.byte(A); 60], 3),
        (|x| x.outcomes = vec![Outcome::Refunded.byte(B); 60], 5),
    ];
    for (case, (change, expected)) in cases.into_iter().enumerate() {
        let mut shelves = Shelves::new(&[&[A][..]; 5]);
        shelves.change(1..=5, change);
        assert_eq!(shelves.plan(0, 5).await.len(), expected, "case {case}");
    }
}

#[tokio::test]
async fn a_refused_transaction_is_halved_and_the_limit_recovers() {
    let (shelves, mut route) = (Shelves::new(&[&[A][..]; 20]), Route::new(A));
    let (refused, silent) =
        (Error::Refused("too heavy".into()), Error::Unreachable { endpoint: "node".into(), cause: "no answer".into() });
    for (count, error, expected) in
        [(16, Some(&silent), 16), (5, Some(&refused), 2), (2, Some(&refused), 1), (1, Some(&refused), 1), (1, None, 2)]
    {
        route.note(count, error);
        assert_eq!(shelves.next(&mut route, at(0), 20).await.unwrap().len(), expected);
    }
}
