//! Recording stranded batches on a chain that they leave alone, so that they count as delivered (R13).
//!
//! Relayers take turns, as for any delivery. Each has this one loop for all chains, and so tries one at a time.

use crate::{Pass, Relayer, View, patience::Patience, sending::Sending, stranded::FINALITY_GRACES, watch::Tip};
use futures::future::join_all;
use lockstep_client::{Error, Result, native::Block, route::Route};
use lockstep_primitives::{batch::BatchNumber, fees::gas, leaf::Chain};
use std::{collections::BTreeMap, time::Instant};
use tokio::time::timeout;

/// For each stranded batch, the chains whose latest blocks have it on record.
type Holders = Vec<(BatchNumber, Vec<Chain>)>;

#[derive(Default)]
pub struct Recorder {
    /// By the first batch to record, and how many chains have it already.
    patience: Patience<(BatchNumber, usize)>,
    routes: BTreeMap<Chain, (Route, Sending<BatchNumber>)>,
    /// When each chain last failed us.
    failed: BTreeMap<Chain, Instant>,
}

impl Pass for Recorder {
    async fn pass(&mut self, relayer: &Relayer) -> Result<()> {
        let (stranded, Some(view), grace) = (relayer.stranded(), relayer.view(), relayer.config.grace) else {
            return Ok(());
        };
        let mut tips = relayer.tips();
        tips.retain(|&chain, tip| view.is_open(chain) && tip.status.partial && tip.read.elapsed() < grace);
        let holders = holders(relayer, &stranded, &mut tips).await;
        let (numbers, held) = to_record(&holders);
        // A record that the voters have not counted in all this time is on a chain that has died too.
        let wait = grace * if held.is_empty() { 0 } else { FINALITY_GRACES };
        let turn = relayer.turn(&view.overview, view.overview.office.map(|office| office.producer));
        let first = numbers.first().copied();
        let (true, Some(first)) = (self.patience.has_run_out(first.map(|x| (x, held.len())), wait + turn), first)
        else {
            return Ok(());
        };
        let candidates = candidates(&view, &tips, first, held).into_iter().filter(|&chain| !relayer.is_dear(chain));
        let Some(chain) = candidates.min_by_key(|chain| self.failed.get(chain)) else { return Ok(()) };

        let numbers: Vec<_> = numbers.into_iter().filter(|&number| !view.goes_to(number, chain)).collect();
        let (route, sending) =
            self.routes.entry(chain).or_insert_with(|| (Route::new(chain), Sending::new(chain, "record")));
        let record = async {
            sending.ensure_clear(relayer, &first).await?;
            let batches = route.recording(&relayer.sources(&view, chain), &numbers).await?;
            if !batches.is_empty() {
                route.send_by(batches, |action| sending.send(relayer, first, action)).await?;
            }
            Ok(())
        };
        let silent = |_| Err(Error::Unexpected(format!("chain {chain} has not recorded batch {first} in time")));
        let outcome = timeout(2 * grace, record).await.unwrap_or_else(silent);
        match outcome {
            Ok(()) => self.failed.clear(),
            Err(_) => _ = self.failed.insert(chain, Instant::now()),
        }
        outcome
    }
}

/// Asks these chains what they have recorded, and drops those that do not answer.
async fn holders(relayer: &Relayer, stranded: &[BatchNumber], tips: &mut BTreeMap<Chain, Tip>) -> Holders {
    let ask = async |chain| {
        let mut recorded = Vec::new();
        for &number in stranded {
            recorded.push(relayer.client.chain(chain).ok()?.has_recorded(number, Block::Latest).await.ok()?);
        }
        Some((chain, recorded))
    };
    let answers = join_all(tips.keys().map(|&chain| timeout(relayer.config.grace, ask(chain)))).await;
    let answers: BTreeMap<_, _> = answers.into_iter().flatten().flatten().collect();
    tips.retain(|chain, _| answers.contains_key(chain));
    let holding =
        |place: usize| answers.iter().filter(|(_, recorded)| recorded[place]).map(|(&chain, _)| chain).collect();
    stranded.iter().enumerate().map(|(place, &number)| (number, holding(place))).collect()
}

/// The batches that no chain has. If there are none, then all, and the chains that have the oldest.
fn to_record(holders: &Holders) -> (Vec<BatchNumber>, &[Chain]) {
    let unheld: Vec<_> = holders.iter().filter(|(_, chains)| chains.is_empty()).map(|&(number, _)| number).collect();
    match holders.first() {
        Some((_, chains)) if unheld.is_empty() => (holders.iter().map(|&(number, _)| number).collect(), chains),
        _ => (unheld, &[]),
    }
}

/// Those of these chains that can record a batch, the cheapest first.
fn candidates(view: &View, tips: &BTreeMap<Chain, Tip>, number: BatchNumber, held: &[Chain]) -> Vec<Chain> {
    let content = view.overview.batches.iter().map(|batch| batch.header.content).find(|x| x.number == number);
    let able = tips.iter().filter(|&(&chain, Tip { status, .. })| {
        content.is_some_and(|x| (x.voter_root, x.key_id) == (status.voter_root, status.key_id))
            && !status.frozen
            && !view.goes_to(number, chain)
            && !held.contains(&chain)
    });
    let mut able: Vec<_> = able.map(|(&chain, _)| chain).collect();
    able.sort_by_key(|&chain| {
        view.traffic_of(chain).map(|x| x.rate.value_of(x.tariff.gas_price.saturating_mul(gas::BATCH.into())))
    });
    able
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{A, B, C, tips, view_of};
    use lockstep_client::native::Status;
    use lockstep_primitives::fees::RATE_UNITS;

    #[test]
    fn a_batch_that_is_on_record_is_left_alone_while_another_is_not() {
        assert_eq!(to_record(&vec![(1, vec![A]), (2, vec![]), (4, vec![])]), (vec![2, 4], &[][..]));
        assert_eq!(to_record(&vec![(1, vec![A]), (2, vec![C])]), (vec![1, 2], &[A][..]));
    }

    #[test]
    fn the_cheapest_chain_that_can_record_a_batch_goes_first() {
        let mut view = view_of(&[&[B]]);
        for (traffic, (gas_price, value)) in
            view.traffic.as_mut().unwrap().chains.iter_mut().zip([(2, 9), (1, 1), (5, 1)])
        {
            (traffic.tariff.gas_price, traffic.rate.value) = (gas_price, value * RATE_UNITS);
        }
        assert_eq!(candidates(&view, &tips([0; 3]), 1, &[]), [C, A]);
        assert_eq!(candidates(&view, &tips([0; 3]), 1, &[C]), [A]);
        let obstacles: [fn(&mut Status); 3] =
            [|x| x.frozen = true, |x| x.key_id = [1; 32], |x| x.voter_root = 1.into()];
        for obstacle in obstacles {
            let mut tips = tips([0; 3]);
            obstacle(&mut tips.get_mut(&C).unwrap().status);
            assert_eq!(candidates(&view, &tips, 1, &[]), [A]);
        }
    }
}
