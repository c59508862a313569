//! The config file of a deployment.

use crate::{
    Result, amount,
    native::{
        Sender, Settings,
        evm::{EvmChain, Start},
    },
    network::{self, GasPrice},
    text::Document,
    wallet::time,
};
use lockstep_primitives::{
    Word,
    keys::{KeySet, MAX_KEY_SET_BYTES},
    leaf::{CHAINS, Chain},
    store::MemoryStore,
    timing, tree, voters,
};
use serde::Deserialize;
use std::{
    collections::BTreeSet,
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};
use toml::Spanned;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Layout {
    pub name: Spanned<String>,
    index: Spanned<Chain>,
    pub chain_id: Option<u64>,
    pub rpc: Option<Spanned<Vec<String>>>,
    pub max_gas_price: Option<Spanned<GasPrice>>,
    pub substrate: Option<Substrate>,
    revoke_delay_blocks: u64,
    freeze_delay: Spanned<String>,
    key_delay: Option<Spanned<String>>,
    min_fee: Spanned<String>,
    #[serde(default)]
    pub devnet: bool,
    pub network: Option<PathBuf>,
    pub genesis: Option<Genesis>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Substrate {
    coin_decimals: u8,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Genesis {
    pub deployment: Word,
    key_set: Spanned<PathBuf>,
    voters: Spanned<Vec<Word>>,
}

impl Layout {
    /// All the settings but the deployment.
    pub fn settings(&self, document: &Document) -> Result<Settings> {
        let duration = |text: &Spanned<String>| {
            time::parse_duration(text.get_ref()).map_err(|error| document.mistake(text.span(), error))
        };
        let freeze_delay = duration(&self.freeze_delay)?;
        let least = timing::least_key_delay(freeze_delay);
        let key_delay = self.key_delay.as_ref().map_or(Ok(least), duration)?;
        let too_short = format!(
            "`key_delay` must be at least three times `freeze_delay`, here {}, so that users can leave before new \
             keys take over; without it, that is the delay",
            time::format_duration(least)
        );
        let (decimals, bits) = self.substrate.as_ref().map_or((18, 96), |pallet| (pallet.coin_decimals, 64));
        let min_fee =
            amount::parse(self.min_fee.get_ref(), decimals).map_err(|e| document.mistake(self.min_fee.span(), e))?;
        let too_large = format!("`min_fee` must be below 2^{bits} of the smallest unit");
        network::check_name(self.name.get_ref()).map_err(|error| document.mistake(self.name.span(), error))?;
        if let Some((rpc, chain_id)) = self.rpc.as_ref().zip(self.chain_id) {
            EvmChain::new(rpc.get_ref(), chain_id, Sender::Shared).map_err(|e| document.mistake(rpc.span(), e))?;
            if rpc.get_ref().is_empty() {
                return Err(document.mistake(rpc.span(), "`rpc` lists no URL"));
            }
        }
        if let Some(price) = self.max_gas_price.as_ref().filter(|_| self.substrate.is_some()) {
            return Err(document.mistake(price.span(), "`max_gas_price` is for EVM chains"));
        }
        let chain = *self.index.get_ref();
        let rules = [
            (usize::from(chain) < CHAINS, self.index.span(), "`index` must be 0 to 15"),
            (freeze_delay > 0, self.freeze_delay.span(), "`freeze_delay` must be above zero"),
            (key_delay >= least, self.key_delay.as_ref().map_or(0..0, Spanned::span), &too_short),
            (min_fee >> bits == 0, self.min_fee.span(), &too_large),
        ];
        match rules.into_iter().find(|rule| !rule.0) {
            Some((_, span, cause)) => Err(document.mistake(span, cause)),
            None => {
                let revoke_delay = self.revoke_delay_blocks;
                Ok(Settings { deployment: Word::ZERO, chain, revoke_delay, freeze_delay, key_delay, min_fee })
            }
        }
    }
}

impl Genesis {
    pub fn read(&self, document: &Document, directory: &Path) -> Result<(Start, KeySet)> {
        let (path, mut bytes) = (directory.join(self.key_set.get_ref()), Vec::new());
        let bad_keys = |cause: String| document.mistake(self.key_set.span(), format!("the key set {path:?}: {cause}"));
        File::open(&path)
            .and_then(|file| file.take(u64::from(MAX_KEY_SET_BYTES) + 1).read_to_end(&mut bytes))
            .map_err(|error| bad_keys(error.to_string()))?;
        let keys = KeySet::from_bytes(bytes).map_err(|error| bad_keys(error.to_string()))?;
        let (levels, owners) = (keys.sizes().levels, self.voters.get_ref());
        let (seats, distinct) = (voters::seats(levels), owners.iter().collect::<BTreeSet<_>>());
        if !(1..=seats).contains(&owners.len()) || distinct.len() < owners.len() || distinct.contains(&Word::ZERO) {
            return Err(
                document.mistake(self.voters.span(), format!("`voters` must list 1 to {seats} different owners"))
            );
        }
        let voter_root = voters::root(levels, owners.iter().copied());
        Ok((Start { number: 0, time: 0, root: tree::root(&MemoryStore::default()), voter_root }, keys))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EVM: &str = "chain_id = 1\nrpc = ['http://127.0.0.1']";

    fn settings(rest: &str) -> Result<Settings> {
        let file = tempfile::NamedTempFile::new().unwrap();
        let common = "name = 'C'\nindex = 2\nrevoke_delay_blocks = 1\nfreeze_delay = '14d'\nmin_fee = '1.5'";
        std::fs::write(&file, format!("{common}\n{rest}")).unwrap();
        let document = Document::read(file.path())?;
        document.parse::<Layout>()?.settings(&document)
    }

    #[test]
    fn the_key_delay_is_three_freeze_delays_or_more() {
        for (line, days) in [("", 42), ("key_delay = '42d'", 42), ("key_delay = '60d'", 60)] {
            assert_eq!(settings(&format!("{line}\n{EVM}")).unwrap().key_delay, days * 86_400);
        }
        for chain in [EVM, "[substrate]\ncoin_decimals = 12"] {
            let error = settings(&format!("key_delay = '3628799s'\n{chain}")).unwrap_err().to_string();
            assert!(
                error.contains("line 6: `key_delay` must be at least three times `freeze_delay`, here 42d"),
                "{error}"
            );
        }
    }

    #[test]
    fn only_an_evm_chain_has_a_ceiling_on_gas() {
        assert!(settings(&format!("max_gas_price = '0.5'\n{EVM}")).is_ok());
        let error = settings("max_gas_price = '0.5'\n[substrate]\ncoin_decimals = 12").unwrap_err().to_string();
        assert!(error.contains("line 6: `max_gas_price` is for EVM chains"), "{error}");
    }

    #[test]
    fn the_fee_is_in_the_chains_own_coin() {
        assert_eq!(settings(EVM).unwrap().min_fee, 15 * 10u128.pow(17));
        assert_eq!(settings("[substrate]\ncoin_decimals = 12").unwrap().min_fee, 15 * 10u128.pow(11));
        assert!(settings("[substrate]\ncoin_decimals = 20").unwrap_err().to_string().contains("2^64"));
        assert!(settings("[substrate]\ncoin_decimals = 255").is_err());
    }
}
