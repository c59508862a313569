//! The pallet's answers, field for field. Linking the pallet itself would bring FRAME into every wallet.

use crate::native;
use codec::Decode;
use lockstep_primitives::{
    Word,
    batch::BatchNumber,
    keys::KeyId,
    leaf::{Address, Chain},
    word::Hash,
};

#[derive(Clone, Copy, Decode)]
pub struct Settings {
    pub deployment: Word,
    pub chain: Chain,
    pub revoke_delay: u64,
    pub freeze_delay: u64,
    pub key_delay: u64,
    pub min_fee: u128,
}

#[derive(Decode)]
pub struct Pin {
    pub number: BatchNumber,
    time: u64,
    root: Word,
    voter_root: Word,
}

#[derive(Decode)]
pub struct Status {
    pub block: u64,
    pub now: u64,
    pub settings: Settings,
    pub start: Pin,
    _devnet: bool,
    pub pin: Pin,
    pub finalized_in: u64,
    key_id: KeyId,
    key_serial: u64,
    keys_usable_at: Option<u64>,
    pub consumed: u64,
    pub locked: u64,
    length: u64,
    pub invoked_in: u64,
    pub frozen: bool,
}

#[derive(Decode)]
pub struct Timers {
    _notice_period: u64,
    pub oldest_lock: Option<u64>,
    pub noticed_at: Option<u64>,
    pub keys_lapse_at: Option<u64>,
}

#[derive(Decode)]
pub struct Scope {
    pub partial: bool,
    pub last_recorded: BatchNumber,
    pub fee_floor: u128,
}

#[derive(Decode)]
pub struct Entry {
    sender: Address,
    token: native::Token,
    amount: u128,
    fee: u128,
    pub block: u64,
    locked_at: Option<u64>,
    pub returned: bool,
    pub terms_hash: Hash,
    _forced: bool,
}

#[derive(Decode)]
pub struct Funds {
    symbol: Vec<u8>,
    decimals: u8,
    balance: u128,
    claimable: u128,
    custody: u128,
    claims: u128,
}

/// All that version 1 tells. [`Timers`] and [`Scope`] have the rest.
impl From<Status> for native::Status {
    fn from(status: Status) -> Self {
        let Status { block, now, key_id, key_serial, keys_usable_at, consumed, locked, length, frozen, .. } = status;
        let Settings { deployment, chain, revoke_delay, freeze_delay, key_delay, min_fee } = status.settings;
        let Pin { number, time, root, voter_root } = status.pin;
        Self {
            block,
            now,
            settings: native::Settings { deployment, chain, revoke_delay, freeze_delay, key_delay, min_fee },
            number,
            time,
            root,
            voter_root,
            key_id,
            key_serial,
            keys_usable_at,
            consumed,
            locked,
            length,
            frozen,
            version: 1,
            oldest_lock: None,
            noticed_at: None,
            keys_lapse_at: None,
            partial: false,
            last_recorded: 0,
            fee_floor: min_fee,
        }
    }
}

impl From<Entry> for native::Entry {
    fn from(Entry { sender, token, amount, fee, block, locked_at, returned, .. }: Entry) -> Self {
        Self { sender, token, amount, fee, block, locked_at, returned }
    }
}

impl From<Funds> for native::Funds {
    fn from(Funds { symbol, decimals, balance, claimable, custody, claims }: Funds) -> Self {
        Self { symbol: String::from_utf8_lossy(&symbol).into(), decimals, balance, claimable, custody, claims }
    }
}
