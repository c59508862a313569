//! Telling the operator which endpoints are at fault. Each goes by its place in the network file and its host, since
//! the rest of a URL may be a key.

use crate::{Pass, Relayer};
use lockstep_client::{FaultKind, Result, native::Health};
use lockstep_primitives::leaf::Chain;
use std::collections::BTreeMap;

/// Logs each change in an endpoint's health.
#[derive(Default)]
pub struct Monitor(BTreeMap<(Option<Chain>, usize), FaultKind>);

impl Pass for Monitor {
    async fn pass(&mut self, relayer: &Relayer) -> Result<()> {
        for (chain, endpoint, Health { host, fault, .. }) in all(relayer) {
            let last = match fault {
                Some(fault) => self.0.insert((chain, endpoint), fault),
                None => self.0.remove(&(chain, endpoint)),
            };
            let chain = name(chain);
            match fault {
                _ if fault == last => {}
                Some(fault) => tracing::warn!(%chain, endpoint, host, %fault, "an endpoint is at fault"),
                None => tracing::info!(%chain, endpoint, host, "an endpoint is well again"),
            }
        }
        Ok(())
    }
}

/// The aggregator's endpoints and then each native chain's, counted from 1.
fn all(relayer: &Relayer) -> Vec<(Option<Chain>, usize, Health)> {
    let native = relayer.sights.keys().filter_map(|&x| Some((Some(x), relayer.client.chain(x).ok()?.health())));
    let numbered = |(chain, all): (_, Vec<_>)| (1..).zip(all).map(move |(endpoint, health)| (chain, endpoint, health));
    [(None, relayer.client.aggregator.node.health())].into_iter().chain(native).flat_map(numbered).collect()
}

fn name(chain: Option<Chain>) -> String {
    chain.map_or("aggregator".into(), |chain| chain.to_string())
}

/// The endpoints' metrics, by name and labels.
pub fn samples(relayer: &Relayer) -> Vec<((&'static str, String), f64)> {
    let mut samples = Vec::new();
    for (chain, endpoint, Health { host, fault, in_use }) in all(relayer) {
        let labels = format!("chain={:?},endpoint=\"{endpoint}\",host={host:?}", name(chain));
        let mut add = |name, more: &str, value| samples.push(((name, format!("{{{labels}{more}}}")), value));
        add("endpoint_up", "", f64::from(fault.is_none()));
        add("endpoint_in_use", "", f64::from(in_use));
        if let Some(fault) = fault {
            add("endpoint_fault", &format!(",fault=\"{fault}\""), 1.0);
        }
        let agreement = chain.and_then(|chain| relayer.agreements.get(&chain));
        if let Some(count) = agreement.and_then(|x| x.disagreements().get(endpoint - 1).copied()) {
            add("endpoint_disagreements_total", "", count as f64);
        }
    }
    samples
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{A, B, chain, relayer};

    #[test]
    fn a_label_has_an_endpoints_place_and_host_and_no_more_of_its_url() {
        let urls = ["http://me:secret@127.0.0.1:9/secret?key=secret", "http://127.0.0.1:9?key=secret"];
        let samples = samples(&relayer(vec![chain(A, &urls, 1), chain(B, &urls, 2)]));
        let labels = |name| Vec::from_iter(samples.iter().filter(|x| x.0.0 == name).map(|x| x.0.1.as_str()));
        let expected = [(0, 1), (0, 2), (1, 1), (1, 2)]
            .map(|(chain, place)| format!(r#"{{chain="{chain}",endpoint="{place}",host="127.0.0.1:9"}}"#));
        assert_eq!(labels("endpoint_up"), expected);
        assert_eq!(labels("endpoint_disagreements_total"), expected[2..]);
    }
}
