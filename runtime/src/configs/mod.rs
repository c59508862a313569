//! Each pallet's configuration.

mod consensus;
pub(crate) mod council;
mod economy;
mod protocol;
mod system;

pub use consensus::ConsensusHook;
pub use economy::{CollatorPot, Pot};
pub use system::BlockWeights;
