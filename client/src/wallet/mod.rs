//! What a wallet needs: tokens and addresses as people write them, quotes, transfers, and bundle files.
//!
//! ```no_run
//! use lockstep_client::{Client, Identity, wallet::{Source, Transfer, address}};
//!
//! async fn pay_bob(client: &Client, alice: &Identity, bob: &str) -> lockstep_client::Result<()> {
//!     let (alpha, beta) = (client.token_named("A:ALPHA").await?, client.token_named("B:BETA").await?);
//!     let amount = alpha.parse("100")?;
//!     let quote = client.quote(&alpha, amount, &beta, 0).await?;
//!     let to = address::parse(bob, client.network.kind(beta.asset)?)?;
//!     let transfer = Transfer { from: Source::Wallet, asset: alpha.asset, amount, quote: Some(quote), to, owner: None };
//!     let signed = client.signed(client.transfer_steps(alice, &transfer).await?, alice, 3600).await?;
//!     client.check_open(alpha.asset.chain).await?;
//!     client.cautions(&signed.bundle).await?.iter().for_each(|caution| eprintln!("{caution}"));
//!     client.rehearse(&signed.bundle).await?;
//!     let id = client.start(signed, alice).await?;
//!     client.follow_payouts(id, |stage| println!("{stage:?}")).await.map(drop)
//! }
//! ```

pub mod address;
mod balances;
mod caution;
mod fee;
pub mod file;
mod plan;
mod quote;
mod sending;
pub mod time;
mod token;

pub use balances::Holding;
pub use caution::MOVING_FUNDS;
pub use fee::Fee;
pub use plan::{Party, Plan};
pub use quote::Quote;
pub use sending::{AGGREGATOR_DECIMALS, Fees, Source, Transfer};
pub use token::Token;
