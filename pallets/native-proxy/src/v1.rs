//! Upgrading a chain that ran version 1 of the pallet. No stored value changes its encoding.
//!
//! Version 1 pinned the whole state's root, and took every batch. The upgraded proxy goes on so, until a batch shows
//! it the root of its own subtree.

use crate::*;
use frame_support::{migrations::VersionedMigration, traits::UncheckedOnRuntimeUpgrade};
use lockstep_primitives::{batch::Content, chunk::Mark};

/// The most entries that the migration reads. Version 1 has no bound on its queue, and a block has one.
pub(crate) const MAX_ENTRIES: u64 = 2048;
/// The most tokens whose books it opens. Any others' are opened when funds next move.
pub(crate) const MAX_TOKENS: usize = 256;
/// An allowance for the proof of each read. Neighbouring keys share the upper nodes of the trie.
const PROOF_BYTES: u64 = 1024;

/// The migration from storage version 1 to 2, for the runtime's `SingleBlockMigrations`.
pub type MigrateToV2<T> = VersionedMigration<1, 2, Unversioned<T>, Pallet<T>, <T as frame_system::Config>::DbWeight>;

/// [`MigrateToV2`], without the check that runs it only once.
pub struct Unversioned<T>(PhantomData<T>);

impl<T: Config> UncheckedOnRuntimeUpgrade for Unversioned<T> {
    fn on_runtime_upgrade() -> Weight {
        let Some(setup) = Initial::<T>::get() else { return T::DbWeight::get().reads(1) };
        let cursors = Queue::<T>::get();
        // Some of them may have had their whole fee back already, so no batch may pay it out again.
        V1Entries::<T>::put(cursors.length);
        WholeRoot::<T>::put(true);
        raise_key_delay::<T>(setup);
        let (entries, tokens) = (find_locks::<T>(cursors), open_books::<T>());

        // Both counts are bounded above, so these sums are small.
        let (reads, writes) = (4 + entries + 5 * tokens, 5 + entries + tokens);
        T::DbWeight::get().reads_writes(reads, writes).saturating_add(Weight::from_parts(0, reads * PROOF_BYTES))
    }

    #[cfg(feature = "try-runtime")]
    fn pre_upgrade() -> Result<Vec<u8>, sp_runtime::TryRuntimeError> {
        Ok(untouched::<T>())
    }

    #[cfg(feature = "try-runtime")]
    fn post_upgrade(before: Vec<u8>) -> Result<(), sp_runtime::TryRuntimeError> {
        ensure!(before == untouched::<T>(), "the migration changed the queue, the claims or the pinned roots");
        Pallet::<T>::check_invariants()
    }
}

/// What the migration must leave as it is.
#[cfg(any(test, feature = "try-runtime"))]
pub(crate) fn untouched<T: Config>() -> Vec<u8> {
    let (entries, claims): (Vec<_>, Vec<_>) = (Entries::<T>::iter().collect(), Claims::<T>::iter().collect());
    (Pinned::<T>::get(), Queue::<T>::get(), Frozen::<T>::get(), PendingKeys::<T>::get(), entries, claims).encode()
}

fn raise_key_delay<T: Config>(mut setup: Setup) {
    let raise = timing::least_key_delay(setup.settings.freeze_delay).saturating_sub(setup.settings.key_delay);
    setup.settings.key_delay.saturating_accrue(raise);
    Initial::<T>::put(setup);

    // Keys that are usable may have taken over on another chain. They stay usable, and have their whole window.
    let now = Pallet::<T>::now();
    let moved = |time: u64| if time <= now { now } else { time.saturating_add(raise) };
    Announced::<T>::mutate(|announcement| announcement.usable_at = announcement.usable_at.map(moved));
}

/// Records the locks that wait, and returns how many entries it read. A lock beyond those counts as older than it is,
/// which can keep a notice from lapsing, but makes no entry overdue.
fn find_locks<T: Config>(cursors: Cursors) -> u64 {
    let end = cursors.locked.min(cursors.consumed.saturating_add(MAX_ENTRIES));
    OldestLock::<T>::set((cursors.consumed < cursors.locked).then_some(1));
    let mut before = Cursors { locked: cursors.consumed, ..cursors };
    for index in cursors.consumed..end {
        if let Some(time) = Entries::<T>::get(index).and_then(|entry| entry.locked_at) {
            Pallet::<T>::note_lock(&before, time);
            before.locked = index.saturating_add(1);
        }
    }
    end.saturating_sub(cursors.consumed)
}

/// Returns how many tokens it read.
fn open_books<T: Config>() -> u64 {
    let mut count = 0;
    for token in Endowments::<T>::iter_keys().take(MAX_TOKENS) {
        Pallet::<T>::book(token, |owed| owed);
        count.saturating_inc();
    }
    count
}

/// A proxy that pins the whole root takes each batch in turn, whatever its manifest says.
pub(crate) fn check_order<T: Config>(pin: &Pin, content: &Content) -> DispatchResult {
    ensure!(content.number > pin.number, Error::<T>::BatchReplayed);
    ensure!(Some(content.number) == pin.number.checked_add(1), Error::<T>::BatchOutOfOrder);
    ensure!(content.old_root == pin.root, Error::<T>::WrongOldRoot);
    Ok(())
}

/// Gives up the whole root for the subtree's, which the chunk's proof ties to it, and returns that.
pub(crate) fn narrow<T: Config>(first: &Mark) -> Word {
    WholeRoot::<T>::kill();
    first.old
}

/// Whether version 1 made an entry. Its sender then has a right to the whole fee.
pub(crate) fn made<T: Config>(index: u64) -> bool {
    index < V1Entries::<T>::get()
}

/// Version 1 returned the whole fee, but left it written in the entry.
pub(crate) fn less_returned_fee<T: Config>(index: u64, entry: Entry) -> Entry {
    if entry.returned && made::<T>(index) { Entry { fee: 0, ..entry } } else { entry }
}

/// What is owed of an asset that has no books. Version 1 kept none, so its custody stands in for them. If even the
/// endowment is gone, the debt is unknown, and no funds of that token are taken again.
pub(crate) fn owed<T: Config>(token: Token) -> u128 {
    let Some(endowment) = Endowments::<T>::get(token) else { return 0 };
    let balance = Holding::<T>::of(token).map_or(0, |holding| holding.balance(&Pallet::<T>::custody(token)));
    balance.checked_sub(endowment).map_or(u128::MAX, |held| held.max(TotalClaims::<T>::get(token)))
}
