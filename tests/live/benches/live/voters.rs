//! Voters, who act on what is final, and provers, who deliver each job three blocks after its lease.

use crate::{
    aggregator::Building,
    chains::{Chains, GAS_PRICE},
};
use lockstep_primitives::{
    BoundedVec, Word,
    api::Ticket,
    batch::Proved,
    leaf::Address,
    signature::SecretKey,
    testing::{DEPLOYMENT, Party},
    trapdoor,
    voters::{nullifier, ticket_inputs},
};
use lockstep_relayers::{
    View,
    decisions::{Clocks, Costs, Duty, Outbox, duties, reports},
};
use lockstep_runtime::{AccountId, ProofScheduler, Runtime, RuntimeCall, System, Voting};
use pallet_proof_scheduler::{JobSource, Jobs, MAX_PROVERS, Settings};
use pallet_voting::{Attestation, Call};
use polkadot_sdk::sp_core::{Pair, sr25519};
use std::{collections::VecDeque, time::Instant};

const VOTERS: u8 = 16;
const PROVING_BLOCKS: u32 = 3;

pub struct Voters {
    voters: Vec<Voter>,
    provers: Vec<sr25519::Pair>,
    tickets: VecDeque<RuntimeCall>,
}

struct Voter {
    account: AccountId,
    key: SecretKey,
    outbox: Outbox,
    /// Its transactions that are in no block yet, and how many it has sent.
    pool: VecDeque<RuntimeCall>,
    nonce: u64,
}

impl Voters {
    pub fn new() -> Self {
        let voter = |seed| {
            let (outbox, pool, nonce) = Default::default();
            Voter { account: [seed; 32].into(), key: Party(seed).key(), outbox, pool, nonce }
        };
        let provers = (0..MAX_PROVERS).map(|seed| sr25519::Pair::from_seed(&[seed as u8; 32])).collect();
        Self { voters: (1..=VOTERS).map(voter).collect(), provers, tickets: VecDeque::new() }
    }

    pub fn seated(&self) -> Vec<(AccountId, Word, [u8; 20])> {
        (1..).zip(&self.voters).map(|(seed, x)| (x.account.clone(), x.key.public().owner(), [seed; 20])).collect()
    }

    pub fn provers(&self) -> Vec<AccountId> {
        self.provers.iter().map(|prover| prover.public().into()).collect()
    }

    /// The aggregator as a relayer reads it, and each voter's nonce.
    pub fn view(&self) -> (View, Vec<u64>) {
        let (overview, safeguards, traffic) = (Voting::overview(), Some(Voting::safeguards()), Some(Voting::traffic()));
        let nonces = self.voters.iter().map(|voter| System::account_nonce(&voter.account).into()).collect();
        (View { overview, safeguards, traffic, nonce: 0, seen: Instant::now() }, nonces)
    }

    /// Has each voter send what it owes by a final block.
    pub fn decide(&mut self, view: &View, nonces: Vec<u64>, chains: &Chains) {
        let (sights, overview) = (chains.sights(view), &view.overview);
        let clocks = Clocks { aggregator: overview.time, own: overview.time };
        let costs = view.traffic.iter().flat_map(|traffic| &traffic.chains).map(|chain| {
            let couriers = chain.dues.iter().map(|&(number, _)| (number, Address([1; 32]))).collect();
            (chain.chain, Costs { gas_price: Some(GAS_PRICE), couriers })
        });
        let costs = costs.collect();
        for (voter, nonce) in self.voters.iter_mut().zip(nonces) {
            let (account, secret) = (voter.account.clone().into(), voter.key.expose());
            let mut due = duties(view, &sights, clocks, (account, voter.key.public().owner()), |x| {
                nullifier(secret, DEPLOYMENT, x)
            });
            due.extend(reports(view, &sights, &costs, &[], account));
            // The producer is never late here, so nobody steps in.
            let produces = overview.office.is_some_and(|office| office.producer == account);
            due.retain(|duty| produces || !matches!(duty, Duty::Admit { .. }));
            voter.outbox.settle(overview.block, nonce);
            for duty in due {
                let Some(duty) = voter.outbox.rest_of(duty, overview) else { continue };
                let (call, signed) =
                    (voter.call(duty.clone(), overview.voters.root).into(), !matches!(duty, Duty::Ticket(..)));
                voter.outbox.add(duty, signed.then_some(voter.nonce), overview.block);
                voter.nonce += u64::from(signed);
                if signed { &mut voter.pool } else { &mut self.tickets }.push_back(call);
            }
        }
    }

    /// Puts tickets, proofs and duties in a block, before any user's transaction, as their priority does.
    pub fn fill(&mut self, block: &mut Building) {
        while self.tickets.pop_front_if(|ticket| block.include(None, ticket.clone())).is_some() {}
        for Voter { account, pool, .. } in &mut self.voters {
            while pool.pop_front_if(|call| block.include(Some(account.clone()), call.clone())).is_some() {}
        }
        let ripe = System::block_number() + Settings::<Runtime>::get().lease_period - PROVING_BLOCKS;
        for job in Jobs::<Runtime>::get() {
            let Some((prover, _)) = job.lease.filter(|&(_, until)| until <= ripe) else { continue };
            let proof = trapdoor::prove(&Voting::inputs(&job.subject, Word::ZERO).expect("the job is open"));
            let proved = Box::new(Proved { commitment: Word::ZERO, proof });
            let pair = self.provers.iter().find(|pair| prover == pair.public().into()).expect("it is one of ours");
            let signature = pair.sign(&ProofScheduler::delivery_message(&job.id, &proved));
            if !block.include(
                None,
                pallet_proof_scheduler::Call::deliver_proof { job: job.id, proved, prover, signature }.into(),
            ) {
                break;
            }
        }
    }
}

impl Voter {
    fn call(&self, duty: Duty, voter_root: Word) -> Call<Runtime> {
        match duty {
            Duty::Declare(round) => Call::declare { round },
            Duty::Ticket(round, candidate) => {
                let nullifier = nullifier(self.key.expose(), DEPLOYMENT, round);
                let proof = trapdoor::prove(&ticket_inputs(DEPLOYMENT, voter_root, round, candidate, nullifier));
                Call::cast_ticket { ticket: Box::new(Ticket { round, candidate, nullifier, proof }) }
            }
            Duty::AttestPage { chain, first, digests, fees } => {
                let attestation = Attestation { first, hashes: BoundedVec::truncate_from(digests) };
                Call::attest_paid { chain, attestation, fees: BoundedVec::truncate_from(fees) }
            }
            Duty::Admit { chain, first, invocations } => {
                Call::admit { chain, first, invocations: BoundedVec::truncate_from(invocations) }
            }
            Duty::Seal(_) => Call::seal {},
            Duty::Sign(message) => Call::sign { signature: self.key.sign(message.digest(DEPLOYMENT)), message },
            Duty::Acknowledge(chain, report) => Call::acknowledge { chain, report },
            Duty::Outlook(chain, outlook) => Call::report_outlook { chain, outlook },
            Duty::Tariff(chain, tariff) => Call::report_tariff { chain, tariff },
            Duty::Deliveries(chain, seen) => Call::report_deliveries { chain, seen: BoundedVec::truncate_from(seen) },
            other => panic!("nothing here should call for {other:?}"),
        }
    }
}
