//! What the checks can find, and what to do about each.

use crate::{fault::Fault, network::GasPrice};

/// What is wrong with a chain or its node. It reads as a sentence about the node, without the subject.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each has its text")]
pub enum Flaw {
    #[error("lacks the EIP-2537 precompiles")]
    NoPrecompiles,
    #[error("lacks {0}")]
    NoOpcode(&'static str),
    #[error("lacks the `finalized` tag: {0}")]
    NoFinality(Fault),
    #[error("has a `finalized` tag that does not move: it is at the genesis, and the head at block {head}")]
    NeverFinal { head: u64 },
    #[error("has its final block {lag} s behind its head, and the freeze delay allows {most} s")]
    SlowFinality { lag: u64, most: u64 },
    #[error("has a final block that is {age} s old")]
    OldFinality { age: u64 },
    #[error("has no base fee (EIP-1559)")]
    NoBaseFee,
    #[error("has blocks of {limit} gas, and the heaviest batch needs {needed}")]
    SmallBlocks { limit: u64, needed: u64 },
    #[error("gives one transaction less than {needed} gas, which the heaviest batch needs")]
    SmallTransactions { needed: u64 },
    #[error("has blocks of {limit} gas, and the deployment needs about {needed}")]
    DearDeployment { limit: u64, needed: u64 },
    #[error("limits the size of code: it cannot make a contract of {size} bytes from {creation} bytes: {cause}")]
    SmallContracts { size: usize, creation: usize, cause: Fault },
    #[error("fails a trial of the deployment: {0}")]
    FailedDeployment(Fault),
    #[error("does not create contracts in an `eth_call`: {0}")]
    NoTrials(Fault),
    #[error("does not serve calls by block hash (EIP-1898): {0}")]
    NoCallsByHash(Fault),
    #[error("does not serve `eth_feeHistory`: {0}")]
    NoFeeHistory(Fault),
    #[error("does not serve logs: {0}")]
    NoLogs(Fault),
    #[error("numbers its blocks otherwise than a proxy of version {version} would")]
    OtherHeight { version: u8 },
    #[error("prices gas at {price} gwei, above the ceiling of {ceiling}")]
    Dear { price: GasPrice, ceiling: GasPrice },
}

impl Flaw {
    /// Whether a proxy cannot work through this node. The other flaws only delay it, and may pass.
    pub fn is_fatal(&self) -> bool {
        !matches!(self, Self::OldFinality { .. } | Self::Dear { .. })
    }

    /// What to do.
    pub fn remedy(&self) -> &'static str {
        match self {
            Self::NoPrecompiles | Self::NoOpcode(_) => {
                "update that node; a chain that has not had the Prague fork cannot hold a proxy"
            }
            Self::NoFinality(_) | Self::NeverFinal { .. } => {
                "use a node that follows the chain's finality: voters attest only to final blocks"
            }
            Self::SlowFinality { .. } => {
                "check that the node's finality moves; a proxy needs a freeze delay of at least eight times the lag"
            }
            Self::OldFinality { .. } => "let the node sync, and check the chain's finality and this machine's clock",
            Self::NoBaseFee => "choose another chain: wallets and relayers send only EIP-1559 transactions",
            Self::SmallBlocks { .. } => "choose another chain: a batch that fits no block can never be settled",
            Self::SmallTransactions { .. } => {
                "raise the node's cap on the gas of calls; if the cap is the chain's, choose another chain"
            }
            Self::DearDeployment { .. } => "wait for the chain's gas limit to rise, or choose another chain",
            Self::SmallContracts { .. } => {
                "choose a chain with Ethereum's limits, unless the node's cap on the gas of calls is the cause"
            }
            Self::FailedDeployment(_) => "check the config and its key set, and the node's cap on the gas of calls",
            Self::NoTrials(_) | Self::NoCallsByHash(_) | Self::NoFeeHistory(_) | Self::NoLogs(_) => {
                "use a node that does, and no gateway that filters requests: wallets and relayers rely on it"
            }
            Self::OtherHeight { version: 1 } => "move to a proxy of version 2, which knows Arbitrum's numbers",
            Self::OtherHeight { .. } => {
                "choose another chain: the proxy's logs are found by the numbers that it stores"
            }
            Self::Dear { .. } => {
                "nothing is sent until it falls; or raise `maxGasPrice` in the network file, or `max_gas_price` in a \
                 deployment's config"
            }
        }
    }
}
