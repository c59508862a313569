//! The voters' relayers, and the parameters that they work under.

use super::{LONG, Rig};
use anyhow::{Context, Result};
use lockstep_client::{Call, Network, governance::Proposal};
use lockstep_devnet::accounts::identity;
use lockstep_primitives::{api::AccountBytes, batch::Round};
use serde_json::{Value, json};

const DECLARE_PERIOD: u32 = 6;
const TICKET_PERIOD: u32 = 30;
const MAX_UNPROVED: u32 = 2;
/// The aggregator keeps just one batch for a chain that lags.
const RETAINED: u32 = 1;
const IDLE_LIMIT: u32 = 16;
/// What a producer, a signer and a prover each get for a batch.
pub const REWARD: u128 = 10u128.pow(10);
/// Long enough that a working producer is not taken for a late one, on a busy machine.
const GRACE_SECONDS: u32 = 12;

/// The voting pallet's parameters, for a genesis.
pub fn parameters(term: u32, deadline: u32) -> Value {
    json!({
        "term": term, "declarePeriod": DECLARE_PERIOD, "ticketPeriod": TICKET_PERIOD, "deadline": deadline,
        "maxUnproved": MAX_UNPROVED, "retained": RETAINED, "idleLimit": IDLE_LIMIT,
        "producerReward": REWARD, "signerReward": REWARD, "proverReward": REWARD,
    })
}

/// Who holds the seats, by name.
pub struct Roles {
    pub round: Round,
    pub producer: String,
    pub others: Vec<String>,
}

impl Roles {
    pub fn all(&self) -> impl Iterator<Item = &String> {
        self.others.iter().chain([&self.producer])
    }
}

impl Rig {
    /// Starts a relayer behind the gates, and with another way to the aggregator if one is given.
    pub fn start_relayer(&mut self, name: &str, aggregator: Option<&str>) -> Result<()> {
        self.start_relayer_with(name, |network| {
            aggregator.into_iter().for_each(|url| network.aggregator = vec![url.into()])
        })
    }

    /// Starts a relayer behind the gates, after a change to its network file.
    pub fn start_relayer_with(&mut self, name: &str, change: impl FnOnce(&mut Network)) -> Result<()> {
        let (mut network, file) = (self.net.network.clone(), self.net.directory.join(format!("network-{name}.json")));
        network.chains.iter_mut().for_each(|chain| chain.rpc = vec![self.gate(chain.index).url(name)]);
        change(&mut network);
        std::fs::write(&file, serde_json::to_vec(&network)?)?;
        let grace = self.net.options.grace_seconds().max(GRACE_SECONDS).to_string();
        let command = self.net.relayer(name, &file)?.args(["--poll-ms", "500", "--grace-seconds", &grace]);
        self.net.processes.spawn(name, command)
    }

    /// The voters, once a producer is in office and no election is near.
    pub async fn roles(&self) -> Result<Roles> {
        let overview = self.until_seen("a lasting producer", |x| x.office.is_some() && x.election.opens > LONG).await?;
        let office = overview.office.context("no one is in office")?;
        let others = overview.voters.members().filter(|member| member.account != office.producer);
        let others = others.map(|member| self.name_of(member.account)).collect::<Result<_>>()?;
        Ok(Roles { round: office.round, producer: self.name_of(office.producer)?, others })
    }

    /// Has the council set the term and the deadline, in blocks. A term or a wait that has begun keeps its length.
    pub async fn set_timings(&self, term: u32, deadline: u32) -> Result<()> {
        let counts = [term, DECLARE_PERIOD, TICKET_PERIOD, deadline, MAX_UNPROVED, RETAINED, IDLE_LIMIT];
        let call =
            self.client.aggregator.node.encode(&Call::new("Voting", "set_parameters", (counts, [REWARD; 3]))).await?;
        self.enact(&Proposal::Other(call)).await
    }

    fn name_of(&self, account: AccountBytes) -> Result<String> {
        let found = self.net.network.accounts.keys().find(|name| identity(name).account() == account);
        found.cloned().context("a voter is none of the devnet's accounts")
    }
}
