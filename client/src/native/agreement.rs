//! Reading a chain only as far as k of its n endpoints agree, for voters, who cannot take back what they sign.
//!
//! Each endpoint has a proxy of its own, and all are asked at once. An answer counts as soon as k have given it and
//! no other can get as many, so a dead or slow endpoint costs no time. Its answer is still judged when it comes.

mod heads;
mod member;
mod poll;
mod price;
mod proxy;

use super::{Block, Connector, NativeChain, Sender, Status};
use crate::{Client, Error, Result, network::ChainConfig};
use alloy::transports::http::reqwest::Url;
use lockstep_primitives::leaf::Chain;
use member::Member;
use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

/// How long an answer is waited for, if a lesser one is in hand.
const PATIENCE: Duration = Duration::from_secs(5);

type Connect = Box<dyn Fn(&ChainConfig) -> Result<Arc<dyn NativeChain>> + Send + Sync>;

/// A proxy, as k of its chain's endpoints show it.
///
/// [`NativeChain::status`] moves [`Block::Final`] on, and other reads take that for the block that it last gave.
/// Sending, and reads at [`Block::Latest`], go through [`Self::plain`].
pub struct Agreement {
    config: ChainConfig,
    needed: usize,
    members: Vec<Arc<Member>>,
    /// The highest final block that was agreed on.
    agreed: Mutex<Option<Status>>,
    /// The URLs of the plain proxy, and that proxy.
    plain: Mutex<(Vec<String>, Arc<dyn NativeChain>)>,
    connect: Connect,
}

impl Agreement {
    /// The agreement that a chain's entry asks for. `connect` gives the proxy behind some of its URLs.
    pub fn new(
        config: &ChainConfig,
        connect: impl Fn(&ChainConfig) -> Result<Arc<dyn NativeChain>> + Send + Sync + 'static,
    ) -> Result<Self> {
        let member = |(place, url): (usize, &String)| {
            let alone = ChainConfig { rpc: vec![url.clone()], agree: None, ..config.clone() };
            Ok(Arc::new(Member::new(place, url, connect(&alone)?)))
        };
        // This goes first, so that a bad URL is named by its place in the file.
        let plain = Mutex::new((config.rpc.clone(), connect(config)?));
        let (needed, members) = (config.needed()?, config.distinct_urls().map(member).collect::<Result<_>>()?);
        let (config, connect) = (config.clone(), Box::new(connect));
        Ok(Self { config, needed, members, agreed: Mutex::default(), plain, connect })
    }

    /// The proxy with plain failover, for what nothing is signed for. It leaves out the endpoints that have lately
    /// disagreed, unless that is all of them: a liar could otherwise swallow every transaction.
    pub fn plain(&self) -> Arc<dyn NativeChain> {
        let urls: Vec<_> = self.trusted().map(|member| self.config.rpc[member.place].clone()).collect();
        let mut plain = locked(&self.plain);
        if plain.0 != urls
            && let Ok(proxy) = (self.connect)(&ChainConfig { rpc: urls.clone(), agree: None, ..self.config.clone() })
        {
            *plain = (urls, proxy);
        }
        plain.1.clone()
    }

    /// The proxy's state at the highest block, final or not, on which k endpoints agree.
    pub async fn latest(&self) -> Result<Status> {
        self.head(Block::Latest).await
    }

    /// How often each endpoint has disagreed, in the order of the URLs. One that repeats another counts nothing.
    pub fn disagreements(&self) -> Vec<u64> {
        let count = |place| self.members.iter().find(|member| member.place == place).map_or(0, |x| x.dissents());
        (0..self.config.rpc.len()).map(count).collect()
    }

    fn trusted(&self) -> impl Iterator<Item = &Arc<Member>> {
        let all = self.members.iter().all(|member| member.is_suspect());
        self.members.iter().filter(move |member| all || !member.is_suspect())
    }
}

impl Client {
    /// Puts an [`Agreement`] in the place of each proxy whose `agree` is above 1, and returns those.
    pub fn require_agreement(&mut self, sender: Sender) -> Result<BTreeMap<Chain, Arc<Agreement>>> {
        let connector = Arc::new(Mutex::new(Connector::new(sender).of(self.network.deployment)));
        let mut agreements = BTreeMap::new();
        // All chains are connected anew, since those with one chain id must take turns to send.
        for config in &self.network.chains {
            let connector = connector.clone();
            let connect = move |config: &ChainConfig| locked(&connector).connect(config);
            let proxy = match config.needed()? {
                1 => connect(config)?,
                _ => agreements.entry(config.index).or_insert(Arc::new(Agreement::new(config, connect)?)).clone(),
            };
            self.chains.insert(config.index, proxy);
        }
        Ok(agreements)
    }
}

impl ChainConfig {
    /// How many endpoints must agree. It is an error to ask for more than there are.
    pub fn needed(&self) -> Result<usize> {
        let (needed, most) = (self.agree.unwrap_or(1), self.distinct_urls().count());
        (1..=most).contains(&needed).then_some(needed).ok_or_else(|| {
            let name = &self.name;
            Error::Input(format!(
                "on chain {name}, `agree` must be from 1 to {most}, the number of different `rpc` URLs"
            ))
        })
    }

    /// Its URLs with their places, without those that only spell an earlier one in another way.
    pub fn distinct_urls(&self) -> impl Iterator<Item = (usize, &String)> {
        let mut seen = BTreeSet::new();
        self.rpc.iter().enumerate().filter(move |(_, url)| seen.insert(spelling(url)))
    }
}

fn spelling(url: &str) -> String {
    let Ok(mut url) = Url::parse(url) else { return url.into() };
    let path = url.path().trim_end_matches('/').to_owned();
    url.set_path(&path);
    url.set_fragment(None);
    url.into()
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_counts_once_however_it_is_spelled() {
        let rpc = ["https://a.example/v1", "HTTPS://A.example:443/v1/", "https://a.example/v1#2", "https://b.example"];
        let config = |agree| ChainConfig { rpc: rpc.map(String::from).into(), agree, ..ChainConfig::default() };
        assert_eq!(Vec::from_iter(config(None).distinct_urls().map(|(place, _)| place)), [0, 3]);
        assert_eq!([None, Some(2)].map(|agree| config(agree).needed().unwrap()), [1, 2]);
        for agree in [0, 3] {
            assert!(matches!(config(Some(agree)).needed(), Err(Error::Input(text)) if text.contains("from 1 to 2")));
        }
    }
}
