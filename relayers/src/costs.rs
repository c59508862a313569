//! Telling the aggregator what gas costs on each chain, and whom to repay for deliveries to it (R10).

use crate::{Pass, Relayer, View, duties::Duty, reach::Sights, watch::Sight};
use lockstep_client::{Error, FaultKind, NativeChain, Result, native::Block};
use lockstep_primitives::{
    api::AccountBytes,
    batch::BatchNumber,
    fees::Tariff,
    leaf::{Address, Chain},
    traffic::{ChainTraffic, Delivery, MAX_DELIVERIES},
};
use std::{collections::BTreeMap, time::Instant};

/// What we have read on one chain.
#[derive(Clone, Default)]
pub struct Costs {
    pub gas_price: Option<u128>,
    /// Who brought some batches, in final blocks. Zero if the chain cannot tell.
    pub couriers: BTreeMap<BatchNumber, Address>,
}

/// Reads one chain's costs. It has a loop of its own, since old records can be slow to come, and are the least urgent.
pub struct Clerk {
    chain: Chain,
    costs: Costs,
    priced: Option<Instant>,
}

impl Pass for Clerk {
    async fn pass(&mut self, relayer: &Relayer) -> Result<()> {
        let (Some(view), Some(sight)) = (relayer.view(), relayer.sights().remove(&self.chain)) else { return Ok(()) };
        let proxy = relayer.client.chain(self.chain)?.as_ref();
        let mut priced = Ok(());
        if self.priced.is_none_or(|read| read.elapsed() >= relayer.config.grace / 4) {
            priced = proxy.gas_price().await.map(|price| self.costs.gas_price = Some(price));
            self.priced = Some(Instant::now());
        }
        let read = self.read_couriers(proxy, &view, &sight, &relayer.stranded()).await;
        relayer.costs.send_modify(|all| _ = all.insert(self.chain, self.costs.clone()));
        priced.and(read)
    }
}

impl Clerk {
    pub fn new(chain: Chain) -> Self {
        Self { chain, costs: Costs::default(), priced: None }
    }

    async fn read_couriers(
        &mut self,
        proxy: &dyn NativeChain,
        view: &View,
        sight: &Sight,
        stranded: &[BatchNumber],
    ) -> Result<()> {
        let Some(traffic) = view.traffic_of(self.chain).filter(|_| view.is_open(self.chain)) else { return Ok(()) };
        let (couriers, mut wanted) = (&mut self.costs.couriers, Vec::new());
        for &number in stranded.iter().take_while(|&&number| number <= sight.status.last_recorded) {
            if !couriers.contains_key(&number) && !proxy.has_recorded(number, Block::Final).await? {
                break;
            }
            wanted.push(number);
        }
        wanted.extend(final_dues(traffic, sight));
        couriers.retain(|number, _| wanted.contains(number));
        for number in wanted {
            // An unknown courier is looked for again: the other voters may have found it, and would wait for us.
            if couriers.get(&number).is_none_or(|&courier| courier == Address::default()) {
                let courier = match proxy.courier(number).await {
                    Err(Error::Unexpected(_)) => None,
                    Err(error) if matches!(error.fault(), Some(FaultKind::Missing | FaultKind::Pruned)) => None,
                    found => found?,
                };
                couriers.insert(number, courier.unwrap_or_default());
            }
        }
        Ok(())
    }
}

/// The oldest batches with a due that a chain has settled in final blocks.
fn final_dues(traffic: &ChainTraffic, sight: &Sight) -> Vec<BatchNumber> {
    let settled =
        traffic.dues.iter().map(|&(number, _)| number).filter(|&x| x <= sight.status.number.min(sight.compared));
    settled.take(MAX_DELIVERIES as usize).collect()
}

/// The reports that the voter with this account owes.
pub fn reports(
    view: &View,
    sights: &Sights,
    costs: &BTreeMap<Chain, Costs>,
    stranded: &[BatchNumber],
    account: AccountBytes,
) -> Vec<Duty> {
    let for_chain = |(&chain, costs): (&Chain, &Costs)| {
        let (traffic, sight) = (view.traffic_of(chain).filter(|_| view.is_open(chain))?, sights.get(&chain)?);
        let (_, reported, listed) = traffic.voters.iter().find(|(voter, ..)| *voter == account)?;
        let tariff = costs.gas_price.and_then(|price| tariff(price, sight.status.partial, *reported));
        let seen = deliveries(view, traffic, sight, costs, stranded);
        // What we have listed stays on the aggregator, so a list with nothing new would only cost a fee.
        let news = !sight.root_mismatch && seen.iter().any(|delivery| !listed.contains(delivery));
        Some([tariff.map(|tariff| Duty::Tariff(chain, tariff)), news.then_some(Duty::Deliveries(chain, seen))])
    };
    costs.iter().filter_map(for_chain).flatten().flatten().collect()
}

/// Our tariff, if it differs enough from the one that we last reported.
fn tariff(gas_price: u128, partial: bool, reported: Option<Tariff>) -> Option<Tariff> {
    // A proxy never goes back to the whole state, whatever an endpoint that is behind shows.
    let new = Tariff { gas_price, partial: partial || reported.is_some_and(|old| old.partial) };
    let differs = |old: Tariff| old.partial != new.partial || old.gas_price.abs_diff(gas_price) > old.gas_price / 10;
    reported.is_none_or(differs).then_some(new)
}

/// A chain's records of stranded batches, which the network waits for, and then its oldest dues.
fn deliveries(
    view: &View,
    traffic: &ChainTraffic,
    sight: &Sight,
    costs: &Costs,
    stranded: &[BatchNumber],
) -> Vec<Delivery> {
    let read = |number| Some(Delivery { number, courier: *costs.couriers.get(&number)? });
    let recorded = stranded.iter().copied().take_while(|&number| !view.goes_to(number, traffic.chain)).map_while(read);
    let dues = final_dues(traffic, sight).into_iter().map_while(read);
    let mut all: Vec<_> = recorded.chain(dues).take(MAX_DELIVERIES as usize).collect();
    all.sort_by_key(|delivery| delivery.number);
    all
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{A, B, FakeProxy, OURS, sights, view_of};
    use std::sync::Arc;

    fn delivery(number: BatchNumber) -> Delivery {
        Delivery { number, courier: Address([number as u8; 32]) }
    }

    /// Batches 1 to 20 go to chain A, which has dues for them, and 21 to 23 go to B.
    fn view() -> View {
        let mut view = view_of(&[[&[A][..]; 20].as_slice(), &[&[B][..]; 3]].concat());
        view.traffic.as_mut().unwrap().chains[0].dues = (1..=20).map(|number| (number, 5)).collect();
        view
    }

    /// The batches that we list for chain A, having read the couriers of these.
    fn listed(view: &View, sights: &Sights, read: &[BatchNumber], stranded: &[BatchNumber]) -> Vec<BatchNumber> {
        let costs = Costs { gas_price: None, couriers: read.iter().map(|&x| (x, delivery(x).courier)).collect() };
        match &reports(view, sights, &[(A, costs)].into(), stranded, OURS.account)[..] {
            [] => Vec::new(),
            [Duty::Deliveries(A, seen)] if seen.iter().all(|x| *x == delivery(x.number)) => {
                seen.iter().map(|x| x.number).collect()
            }
            other => panic!("{other:?}"),
        }
    }

    #[test]
    fn the_oldest_final_dues_are_listed_as_far_as_their_couriers_are_read() {
        let (view, all) = (view(), Vec::from_iter(1..=20));
        assert_eq!(listed(&view, &sights([2, 0, 0]), &all, &[]), [1, 2]);
        assert_eq!(listed(&view, &sights([20, 0, 0]), &all, &[]), all[..16]);
        assert_eq!(listed(&view, &sights([20, 0, 0]), &[1, 3], &[]), [1]);
    }

    #[tokio::test]
    async fn a_record_must_be_final_and_an_unknown_courier_is_zero_until_it_is_found() {
        let (view, mut clerk, mut sight) = (view(), Clerk::new(A), Sight::blank());
        (sight.status.number, sight.status.last_recorded) = (2, 23);
        for (settled, first) in [(&[2][..], Address::default()), (&[1, 2], delivery(1).courier)] {
            clerk.read_couriers(&FakeProxy::with(settled, &[21, 23]), &view, &sight, &[21, 22, 23]).await.unwrap();
            assert_eq!(clerk.costs.couriers, [(1, first), (2, delivery(2).courier), (21, delivery(21).courier)].into());
        }
    }

    #[test]
    fn a_list_is_sent_only_if_it_has_something_new() {
        let mut view = view();
        view.traffic.as_mut().unwrap().chains[0].dues.remove(0);
        view.traffic.as_mut().unwrap().chains[0].voters[1].2 = vec![delivery(1), delivery(2)];
        assert_eq!([2, 3].map(|at| listed(&view, &sights([at, 0, 0]), &[2, 3], &[])), [vec![], vec![2, 3]]);
    }

    #[test]
    fn nothing_is_listed_for_a_chain_that_is_closed_or_has_other_batches() {
        let mut view = view();
        let doubts: [fn(&mut Sight); 2] = [|x| x.root_mismatch = true, |x| x.compared = 0];
        for doubt in doubts {
            let mut sights = sights([1, 0, 0]);
            doubt(Arc::make_mut(sights.get_mut(&A).unwrap()));
            assert_eq!(listed(&view, &sights, &[1], &[]), [0; 0]);
        }
        view.overview.chains[0].state.acknowledged.frozen = true;
        assert_eq!(listed(&view, &sights([1, 0, 0]), &[1], &[]), [0; 0]);
    }

    #[test]
    fn records_are_listed_only_if_stranded_and_with_no_gap_and_they_displace_dues() {
        let (view, idle) = (view(), sights([0; 3]));
        assert_eq!(listed(&view, &idle, &[21, 22, 23], &[21, 22]), [21, 22]);
        assert_eq!(listed(&view, &idle, &[21, 23], &[21, 22, 23]), [21]);
        // One that the chain settles itself is not a record.
        assert_eq!(listed(&view, &sights([1, 0, 0]), &[1, 21], &[1, 21]), [1]);
        let all = Vec::from_iter(1..=22);
        assert_eq!(listed(&view, &sights([20, 0, 0]), &all, &[21, 22]), Vec::from_iter((1..=14).chain([21, 22])));
    }

    #[test]
    fn a_tariff_is_reported_at_first_and_then_when_it_has_moved_by_over_a_tenth() {
        let old = Tariff { gas_price: 100, partial: false };
        assert_eq!(tariff(100, false, None), Some(old));
        assert_eq!(
            [89, 90, 110, 111].map(|price| tariff(price, false, Some(old)).is_some()),
            [true, false, false, true]
        );
        let partial = tariff(100, true, Some(old));
        assert_eq!((partial, tariff(100, false, partial)), (Some(Tariff { partial: true, ..old }), None));
    }
}
