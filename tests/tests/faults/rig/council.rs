//! Acting as the council.

use super::Rig;
use anyhow::{Result, ensure};
use futures::future::try_join_all;
use lockstep_client::governance::{Council, Proposal};
use lockstep_devnet::accounts::{COUNCIL, identity};

impl Rig {
    /// Takes a motion all the way.
    pub async fn enact(&self, proposal: &Proposal) -> Result<()> {
        let (council, members) = (Council(&self.client.aggregator), COUNCIL.map(|name| identity(name).substrate));
        let motion = council.propose(proposal, &members[0]).await?;
        try_join_all(members.iter().map(|member| council.vote(motion, true, member))).await?;
        ensure!(council.enact(motion, &members[0]).await?, "the motion did not pass");
        Ok(())
    }
}
