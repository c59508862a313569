//! What a wallet needs: tokens and addresses as people write them, quotes, transfers, and bundle files.
//!
//! ```no_run
//! use lockstep_client::{Client, Identity, wallet::{Source, Transfer}};
//!
//! async fn pay_bob(client: &Client, alice: &Identity, bob: &str) -> lockstep_client::Result<()> {
//!     let (alpha, beta) = (client.token_named("A:ALPHA").await?, client.token_named("B:BETA").await?);
//!     let amount = alpha.parse("100")?;
//!     let quote = client.quote(&alpha, amount, &beta, 0).await?;
//!     let to = client.notation(beta.asset).await?.parse(bob)?;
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
mod budget;
mod carrying;
mod caution;
mod fee;
pub mod file;
pub mod journal;
mod plan;
mod quote;
mod recipient;
mod sending;
pub mod time;
mod token;
mod unpaid;

pub use balances::Holding;
pub use caution::MOVING_FUNDS;
pub use fee::Fee;
pub use plan::{Party, Plan};
pub use quote::Quote;
pub use sending::{AGGREGATOR_DECIMALS, Fees, Source, Transfer};
pub use token::Token;
pub use unpaid::Unpaid;
