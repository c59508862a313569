//! `lockstep balance`.

use super::output::{Report, table};
use crate::options::Wallet;
use anyhow::Result;
use clap::Args;
use lockstep_client::{
    amount,
    wallet::{AGGREGATOR_DECIMALS, Holding, address},
};
use serde_json::json;

/// A token chooses its own symbol, of any length.
const MAX_SYMBOL: usize = 16;

#[derive(Args)]
pub struct Balance {
    /// Tokens, as CHAIN:NAME or CHAIN:ADDRESS [default: each coin, listed token and token that you have a leaf of]
    tokens: Vec<String>,
    #[command(flatten)]
    wallet: Wallet,
}

impl Balance {
    pub async fn run(self) -> Result<Report> {
        let (client, who) = self.wallet.open()?;
        let assets = self.tokens.iter().map(|text| client.network.asset(text)).collect::<Result<Vec<_>, _>>()?;
        let (mut rows, mut entries, mut notes) = (Vec::new(), Vec::new(), Vec::new());
        for Holding { token, funds, leaf, shared } in client.holdings(&who, &assets).await? {
            let wallet = funds.as_ref().map(|funds| token.number(funds.balance));
            let claimable = funds.as_ref().map(|funds| token.number(funds.claimable));
            let symbol = funds.map(|funds| funds.symbol.chars().take(MAX_SYMBOL).collect::<String>());
            let (index, state) = leaf.unzip();
            let state = state.unwrap_or_default();
            let (deposited, offered) = (token.number(state.balance), token.number(state.offer.limit));
            let mut others = Vec::new();
            for (index, leaf) in shared {
                let exit = address::format(leaf.account.exit, client.network.kind(token.asset)?);
                notes.push(format!(
                    "Leaf {index} holds {} for your key, but {exit} can empty it.",
                    token.show(leaf.balance)
                ));
                others.push(json!({ "leaf": index, "balance": token.number(leaf.balance), "exit": exit }));
            }
            entries.push(json!({
                "token": token.name, "symbol": symbol, "decimals": token.decimals, "wallet": wallet,
                "deposited": deposited, "offered": offered, "claimable": claimable, "leaf": index, "shared": others,
            }));
            let cell = |value: Option<String>| value.unwrap_or_else(|| "-".into());
            let (index, symbol) = (index.map(|index| index.to_string()), symbol.map(|symbol| format!("{symbol:?}")));
            rows.push([token.name, cell(wallet), deposited, offered, cell(claimable), cell(index), cell(symbol)]);
        }
        let fees = amount::format(client.aggregator.free_balance(who.account()).await?, AGGREGATOR_DECIMALS);
        notes.push(format!("For the aggregator's fees: {fees} LOCK"));
        let lines = table(["TOKEN", "WALLET", "DEPOSITED", "OFFERED", "CLAIMABLE", "LEAF", "CALLS ITSELF"], rows);
        Ok(Report::new([lines, notes].concat(), json!({ "tokens": entries, "feeBalance": fees })))
    }
}
