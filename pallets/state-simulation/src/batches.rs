//! Sealing batches, and reading them back for provers and relayers.

use crate::{packing::Budget, pricing::Load, records::opened, *};
use alloc::{collections::BTreeMap, vec::Vec};
use core::ops::Range;
use lockstep_primitives::{
    batch::{MAX_BATCH_BUNDLES, data_hash},
    chunk::ChunkData,
    job::ChunkWitness,
    store::MemoryStore,
    word::{Hash, keccak_words},
};

/// A sealed batch. It never changes.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Sealed {
    /// Its first bundle.
    pub first: Sequence,
    /// The first bundle after it.
    pub end: Sequence,
    /// The state root before it.
    pub old_root: Word,
    /// The state root after it.
    pub new_root: Word,
    /// Its time: that of its first bundle, so no later than any of them was simulated.
    pub time: u64,
    /// The chunk circuit that it was packed for.
    pub circuit: u8,
    /// For each chunk: the first bundle after it, the root after it, and the hash of its data.
    pub chunks: BoundedVec<(Sequence, Word, Hash), ConstU32<MAX_CHUNKS>>,
    /// The hash of its outcomes and its chunks' data.
    pub data_hash: Hash,
}

impl Sealed {
    /// A chunk's bundles, and the root before them.
    fn chunk(&self, index: usize) -> Option<(Range<Sequence>, Word)> {
        let (end, ..) = *self.chunks.get(index)?;
        let (first, root) =
            index.checked_sub(1).map_or((self.first, self.old_root), |i| (self.chunks[i].0, self.chunks[i].1));
        Some((first..end, root))
    }
}

/// The bundles that one batch has room for.
struct Packed {
    circuit: u8,
    records: Vec<Record>,
    /// Theirs, and perhaps some later ones'.
    bills: Vec<(Bill, Marks)>,
    /// How many records lie before the end of each chunk.
    ends: Vec<usize>,
    /// Their sums.
    load: Load,
    bill: Bill,
}

fn outcomes(records: &[Record]) -> Vec<u8> {
    records.iter().filter_map(|record| record.outcome).map(|(chain, outcome)| outcome.byte(chain)).collect()
}

impl<T: Config> Pallet<T> {
    /// How many simulated bundles are in no batch yet.
    pub fn unsealed() -> u64 {
        let cursors = Progress::<T>::get();
        cursors.next.saturating_sub(cursors.sealed)
    }

    /// Whether the waiting bundles can go in a batch of format 2. Those that version 1 simulated have no marks.
    pub fn has_marks() -> bool {
        Self::unsealed() == 0 || Bills::<T>::contains_key(Progress::<T>::get().sealed)
    }

    /// Seals the waiting bundles that fit, which may be none, for one of the chunk circuits of these sizes.
    /// A `handover` changes seats or keys. `advance` collects from the producer, and returns how much it could.
    pub fn seal(sizes: &[u16], handover: bool, advance: impl FnOnce(u128) -> u128) -> Option<(BatchNumber, Sealed)> {
        let (cursors, pricing, marked) = (Progress::<T>::get(), Prices::<T>::get(), Format::<T>::get() >= 2);
        let first = cursors.sealed;
        let Packed { circuit, records, bills, mut ends, load, bill } = Self::pack(first..cursors.next, sizes)?;
        let taken = records.len();
        // The manifest needs a chunk to travel in.
        ends.extend((marked && ends.is_empty()).then_some(taken));

        let manifest = Self::route(&pricing, load.touched, handover);
        let size = Size { chunks: ends.len() as u8, bytes: load.bytes.saturating_add(load.payload_bytes) };
        let allowances = Self::allowances(&pricing, &manifest, size, load.gas);

        let time = records.first().map_or(cursors.sealed_time, |record| record.time);
        let (mut chunks, mut marks, mut start, mut root) = (Vec::new(), Vec::new(), 0, cursors.sealed_root);
        for end in ends {
            let mut data = Self::assemble(root, time, &records[start..end]);
            if marked {
                data.manifest = chunks.is_empty().then(|| manifest.digest());
                data.mark(bills[start..end].iter().flat_map(|(_, marks)| marks.iter().copied()));
            }
            (start, root) = (end, data.new_root);
            chunks.push((first.saturating_add(end as u64), root, keccak_words(&data.words())));
            marks.push(Marks::truncate_from(data.marks));
        }
        let hashes: Vec<_> = chunks.iter().map(|&(.., hash)| hash).collect();
        let (number, end) = (cursors.last_batch.checked_add(1)?, first.saturating_add(taken as u64));
        if marked {
            Manifests::<T>::insert(number, manifest);
            ChunkMarks::<T>::insert(number, BoundedVec::truncate_from(marks));
        }
        let sealed = Sealed {
            first,
            end,
            old_root: cursors.sealed_root,
            new_root: root,
            time,
            circuit,
            chunks: chunks.try_into().ok()?,
            data_hash: data_hash(&outcomes(&records), &hashes),
        };
        Batches::<T>::insert(number, &sealed);
        Timelines::<T>::remove(number.saturating_sub(T::HistoryDepth::get().into()));
        Timelines::<T>::insert(number, (end, Timeline { sealed: Self::time(), ..Timeline::default() }));
        Progress::<T>::put(Cursors {
            sealed: end,
            last_batch: number,
            sealed_root: root,
            sealed_time: time,
            ..cursors
        });
        let off_chain = load.off_chain(&Settings::<T>::get()).saturating_add(pricing.sharing.batch_fee);
        Self::fund(number, (bill, off_chain), &allowances, advance);
        Some((number, sealed))
    }

    /// Whether the next batch may join many that are at risk. A chain may have to record them all, so the batch's own
    /// bundles must have paid for that too (R10), and a leg must be able to name them.
    pub fn pays_its_way(sizes: &[u16]) -> bool {
        let (Cursors { sealed, next, .. }, pricing, trails) =
            (Progress::<T>::get(), Prices::<T>::get(), Self::trails());
        Self::pack(sealed..next, sizes).is_some_and(|Packed { records, load: Load { touched, .. }, bill, .. }| {
            let cost = bill.cost.saturating_add(Self::overhead(&pricing, touched));
            let mut takers =
                pricing.takers(touched).iter().filter(|&x| touched.contains(x) || Self::open_chain(x).is_some());
            !records.is_empty()
                && bill.paid.saturating_add(bill.collected) >= cost
                && takers.all(|chain| trails.needs(chain, touched).fits_a_leg())
        })
    }

    /// How many batches the waiting bundles fill, up to `most`. For use off chain only.
    pub fn full_batches(sizes: &[u16], most: u32) -> u32 {
        let Cursors { sealed, next, .. } = Progress::<T>::get();
        let after = |&first: &Sequence| {
            Some(first + Self::pack(first..next, sizes)?.records.len() as u64).filter(|&end| end < next)
        };
        core::iter::successors(Some(sealed), after).skip(1).take(most as usize).count() as u32
    }

    fn pack(waiting: Range<Sequence>, sizes: &[u16]) -> Option<Packed> {
        let mut budget = Budget::default();
        let read = |sequence| Some((Records::<T>::get(sequence)?, Bills::<T>::get(sequence).unwrap_or_default()));
        let waiting = waiting.take(MAX_BATCH_BUNDLES as usize).map_while(read);
        let (mut records, bills): (Vec<_>, Vec<_>) =
            waiting.take_while(|(record, (_, marks))| budget.add(record, opened(marks))).unzip();
        let (circuit, taken, ends) = packing::choose(&records, sizes)?;
        records.truncate(taken);
        let (mut load, mut bill) = (Load::default(), Bill::default());
        for (record, (own, marks)) in records.iter().zip(&bills) {
            load.add(record, opened(marks));
            bill = bill.combine(*own, u128::saturating_add);
        }
        Some(Packed { circuit, records, bills, ends, load, bill })
    }

    /// A bit for each chain that shares one of a batch's bundles with another chain.
    pub fn spanned(sealed: &Sealed) -> u16 {
        let chains = (sealed.first..sealed.end).filter_map(Records::<T>::get).map(|record| record.chains().0);
        chains.filter(|chains| chains.count_ones() > 1).fold(0, |all, chains| all | chains)
    }

    /// Notes the time in one of a batch's stages, unless it has passed that stage before.
    pub fn note(number: BatchNumber, stage: impl FnOnce(&mut Timeline) -> &mut Option<u64>) {
        Timelines::<T>::mutate_extant(number, |(_, timeline)| _ = stage(timeline).get_or_insert_with(Self::time));
    }

    /// Frees the backlog of everything up to a batch, now that all of it is on some chain.
    pub(crate) fn mark_delivered(number: BatchNumber) {
        if let Some(sealed) = Batches::<T>::get(number) {
            Progress::<T>::mutate(|cursors| cursors.delivered = sealed.end);
            LastDelivered::<T>::put(number);
        }
    }

    /// Forgets the oldest batch. Its records are pruned over the next blocks.
    pub fn release(number: BatchNumber) {
        if let Some(sealed) = Batches::<T>::take(number) {
            Progress::<T>::mutate(|cursors| cursors.released = sealed.end);
            Manifests::<T>::remove(number);
            ChunkMarks::<T>::remove(number);
        }
    }

    /// A chunk's public data.
    pub fn chunk_data(number: BatchNumber, index: u8) -> Option<ChunkData> {
        let sealed = Batches::<T>::get(number)?;
        let (bundles, root) = sealed.chunk(index.into())?;
        let data = Self::assemble(root, sealed.time, &bundles.map(Records::<T>::get).collect::<Option<Vec<_>>>()?);
        let marks = ChunkMarks::<T>::get(number).into_iter().nth(index.into()).unwrap_or_default().into();
        Some(ChunkData { marks, manifest: Self::carried(number, index), ..data })
    }

    /// The digest of the manifest that a chunk carries, if it carries one.
    pub fn carried(number: BatchNumber, index: u8) -> Option<Word> {
        Manifests::<T>::get(number).filter(|_| index == 0).map(|manifest| manifest.digest())
    }

    /// A batch's outcomes and payloads.
    pub fn attachments(number: BatchNumber) -> Option<(Vec<u8>, Vec<Vec<u8>>)> {
        let Sealed { first, end, .. } = Batches::<T>::get(number)?;
        let bundles: Vec<_> = (first..end).flat_map(Self::bundles_at).collect();
        let payloads = bundles.iter().flat_map(|signed| signed.bundle.payloads()).map(|payload| payload.to_bytes());
        let payloads = Manifests::<T>::get(number).map(|manifest| manifest.to_bytes()).into_iter().chain(payloads);
        Some((outcomes(&(first..end).map(Records::<T>::get).collect::<Option<Vec<_>>>()?), payloads.collect()))
    }

    /// A chunk's witness, found by winding the tree back over every bundle since. For use off chain only.
    pub fn chunk_witness(number: BatchNumber, index: u8) -> Option<ChunkWitness> {
        let sealed = Batches::<T>::get(number)?;
        let (bundles, _) = sealed.chunk(index.into())?;
        let since = (bundles.start..Progress::<T>::get().next).rev().filter_map(Undos::<T>::get);
        // Later entries win in a map, and these run backwards, so each leaf ends up as it was first found.
        let earlier: BTreeMap<_, _> = since.flat_map(|undo| undo.before).collect();
        let mut state = MemoryStore::extract(&ChainStore::<T>::default(), earlier.keys().copied());
        state.rewind(&earlier);

        let used = bundles.clone().filter_map(Undos::<T>::get).flat_map(|undo| undo.before).map(|(index, _)| index);
        let (state, bundles) = (MemoryStore::extract(&state, used), bundles.flat_map(Self::bundles_at).collect());
        Some(ChunkWitness { deployment: Deployment::<T>::get(), time: sealed.time, state, bundles })
    }

    fn assemble(root: Word, time: u64, records: &[Record]) -> ChunkData {
        let mut data = ChunkData::new(Deployment::<T>::get(), root, time);
        for record in records.iter().filter(|record| record.slots > 0) {
            data.terms.extend(&record.terms);
            data.changes.extend(&record.changes);
            data.payouts.extend(&record.payouts);
            data.new_root = record.root;
        }
        data
    }
}
