//! The devnet's identities. Each seed is a hash of its name.

use anyhow::Result;
use lockstep_client::{Identity, keystore, network::DevAccount};
use lockstep_primitives::word::keccak;
use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
};

/// Those who hold tokens on every chain.
pub const USERS: [&str; 4] = ["alice", "bob", "carol", "provider"];
/// Those who only have gas: who deploys the contracts, two provers, and someone who may become a voter.
const OPERATORS: [&str; 4] = ["deployer", "prover-1", "prover-2", "newcomer"];
/// The council. Any two are not enough: it takes more than 2/3.
pub const COUNCIL: [&str; 3] = ["council-1", "council-2", "council-3"];

/// The seeds are public anyway, so their files need not be slow to open.
const KEY_COST: u8 = 4;
const PASSWORD: &str = "devnet";

/// The name of a voter, counted from 1.
pub fn voter(number: u8) -> String {
    format!("voter-{number}")
}

/// The names of all the identities of a devnet with so many voters.
pub fn names(voters: u8) -> impl Iterator<Item = String> {
    USERS.into_iter().chain(OPERATORS).chain(COUNCIL).map(String::from).chain((1..=voters).map(voter))
}

/// The identity of this name.
pub fn identity(name: &str) -> Identity {
    Identity::from_seed(&seed(name))
}

/// Its account on the aggregator, in SS58.
pub fn ss58(name: &str) -> String {
    subxt::utils::AccountId32(identity(name).account()).to_string()
}

/// Where an identity's key file is.
pub fn key_file(directory: &Path, name: &str) -> PathBuf {
    directory.join("keys").join(format!("{name}.json"))
}

/// Where the password of all the key files is.
pub fn password_file(directory: &Path) -> PathBuf {
    directory.join("keys/password")
}

/// Writes a key file for each identity, and returns them as `network.json` lists them.
pub(crate) fn write_key_files(directory: &Path, voters: u8) -> Result<BTreeMap<String, DevAccount>> {
    fs::create_dir_all(directory.join("keys"))?;
    fs::write(password_file(directory), PASSWORD)?;
    let describe = |name: String| {
        let (seed, identity) = (seed(&name), identity(&name));
        keystore::save(&key_file(directory, &name), &seed, PASSWORD, KEY_COST)?;
        let account = DevAccount {
            seed: seed.into(),
            owner: identity.owner(),
            address: identity.evm.address(),
            private_key: identity.evm.to_bytes(),
            account: ss58(&name),
            secret_uri: Identity::substrate_seed(&seed).into(),
        };
        Ok((name, account))
    };
    names(voters).map(describe).collect()
}

fn seed(name: &str) -> [u8; 32] {
    keccak(&[b"lockstep devnet account ", name.as_bytes()])
}
