//! What keeps any one party from stopping the network (R12, R13), as the runtime API shows it.

use crate::{Word, api::AccountBytes, batch::BatchNumber, groth16::Proof, keys::Circuit, leaf::Chain, view, wire};
use alloc::vec::Vec;

wire! {
    /// Until when one proxy can be relied on, in the aggregator's Unix time. Voters keep moving these times on, so
    /// a chain closes by itself when it stalls, and also when they can no longer see it.
    #[derive(Copy)]
    pub struct Outlook {
        /// After this the chain is under notice: only its forced exits are applied.
        pub clear_until: u64,
        /// After this a batch might not reach the proxy before a freeze.
        pub sign_until: u64,
        /// After this the announced keys are too near to lapsing there for a takeover to be sealed.
        pub keys_until: u64,
    }

    /// What a voter proves under announced keys, to show that it holds them. See [`crate::trial`].
    pub struct Holding {
        /// The announcement.
        pub serial: u64,
        /// The ticket's nullifier.
        pub nullifier: Word,
        /// A trial ticket for the voter's own seat.
        pub ticket: Proof,
        /// A trial exit.
        pub exit: Proof,
    }
}

impl Default for Outlook {
    /// No limit: what a voter is taken to say until it says something.
    fn default() -> Self {
        Self { clear_until: u64::MAX, sign_until: u64::MAX, keys_until: u64::MAX }
    }
}

view! {
    /// How one chain stands.
    pub struct ChainSafeguards {
        /// Its index.
        pub chain: Chain,
        /// What a quorum expects of it.
        pub outlook: Outlook,
        /// Whether only its forced exits are applied.
        pub under_notice: bool,
        /// If governance has retired it, the last batch that its proxy needs.
        pub retired_after: Option<BatchNumber>,
        /// The index up to which a quorum attests that the next invocations are all revoked.
        pub revoked_until: u64,
        /// For each seated voter: its outlook, and the end of the revoked run that it has attested.
        pub voters: Vec<(AccountBytes, Outlook, u64)>,
    }

    /// How far the announced keys are from being fit to take over.
    pub struct Trial {
        /// The circuits that provers have yet to prove with them.
        pub unproved: Vec<Circuit>,
        /// The seated voters who have shown that they hold them.
        pub holders: Vec<AccountBytes>,
    }

    /// What the overview does not show.
    pub struct Safeguards {
        /// The newest format of steps that the active keys prove.
        pub format: u8,
        /// The native chains.
        pub chains: Vec<ChainSafeguards>,
        /// The first batch that voters are not asked to sign, because some proxy might never take it.
        pub held: Option<BatchNumber>,
        /// The trial of the announced keys.
        pub trial: Option<Trial>,
        /// The voters who have reported the producer in office as late.
        pub late: Vec<AccountBytes>,
        /// Whether tickets are taken without a signer.
        pub unsigned_tickets: bool,
        /// The voters who wait for a seat, and should show now that their relayers run.
        pub roll_call: Vec<AccountBytes>,
    }
}

impl Safeguards {
    /// How a chain stands, if it has joined.
    pub fn chain(&self, chain: Chain) -> Option<&ChainSafeguards> {
        self.chains.iter().find(|view| view.chain == chain)
    }
}
