//! The wallet, the examples and the app developer's manual, as their users meet them.
//!
//! The stories share one devnet, and so its batches. Each has its own people and tokens, so none can disturb another.

mod apps;
mod commands;
mod deploy;
mod examples;
mod fees;
mod keys;
mod mistakes;
mod recovery;
mod repeats;
mod story;
mod v1;

use anyhow::{Context, Result, ensure};
use futures::{FutureExt, future::join_all};
use lockstep_devnet::{Devnet, Options, demo::check_agreement};
use std::time::{Duration, Instant};
use story::Story;

const LIMIT: Duration = Duration::from_secs(1800);

#[tokio::test(flavor = "multi_thread")]
async fn every_story_ends_with_the_right_balances_and_all_chains_agree() -> Result<()> {
    let start = Instant::now();
    let say = |line: &str| eprintln!("[{:>4} s] {line}", start.elapsed().as_secs());
    // The directory stays after a failure, for its logs.
    let directory = tempfile::TempDir::with_prefix("lockstep-test-")?.into_path();
    let mut options = Options::default();
    options.proxy.revoke_delay = 3;
    let mut devnet = Devnet::with_native_chains(&directory, options, &say).await?;
    devnet.start_collator().await?;
    devnet.save_network()?;
    let names = ["round-trip", "tip-jar", "commands", "sponsor", "cast", "recovery", "fees", "mistakes", "repeats"];
    let [round_trip, tip_jar, commands, sponsor, cast, recovery, fees, mistakes, repeats] =
        devnet.supervise("the stories' accounts", LIMIT, Story::prepare(&devnet, names)).await?;

    // Relayers lock an invocation as soon as they see it, so this comes before they start.
    tokio::try_join!(
        devnet.supervise("a revocation", LIMIT, recovery::an_unlocked_invocation_is_revoked(&recovery)),
        devnet.supervise("a second run", LIMIT, repeats::a_pending_transaction_is_found(&devnet, &repeats)),
    )?;
    devnet.start_voters(&say).await?;

    let swap = Story::of_devnet(&devnet)?;
    let stories = [
        ("swap", examples::alice_and_bob_swap_without_a_provider(&swap).boxed_local()),
        ("round trip", examples::a_later_step_spends_an_earlier_ones_output(&round_trip).boxed_local()),
        ("tip jar", examples::a_contract_is_paid_and_learns_the_sender(&tip_jar).boxed_local()),
        ("commands", commands::funds_go_in_across_and_out(&commands).boxed_local()),
        ("sponsor", apps::a_sponsor_is_paid_inside_the_bundle_it_submits(&sponsor).boxed_local()),
        ("cast", apps::the_manuals_cast_commands_make_a_transfer(&cast).boxed_local()),
        ("claim", recovery::a_failed_call_is_retried_or_its_funds_are_claimed(&devnet, &recovery).boxed_local()),
        ("push", recovery::anyone_pushes_a_claim_to_a_contract(&devnet, &recovery).boxed_local()),
        ("fee token", recovery::an_unlisted_token_is_credited_with_what_arrived(&recovery).boxed_local()),
        ("quote", fees::a_dear_bundle_is_refunded_unless_it_pays_its_quote(&fees).boxed_local()),
        ("economy", fees::economy_pays_less_and_a_balance_must_cover_the_fee(&fees).boxed_local()),
        ("dead ends", mistakes::funds_go_to_no_address_that_cannot_own_them(&devnet, &mistakes).boxed_local()),
        ("careless app", mistakes::an_apps_excess_and_its_payment_to_nobody_come_back(&mistakes).boxed_local()),
        ("at most", mistakes::the_most_that_a_refusal_names_goes_through(&mistakes).boxed_local()),
        ("no LOCK", mistakes::a_new_ethereum_key_gets_its_deposit_back(&devnet, &mistakes).boxed_local()),
        ("repeats", repeats::only_a_finished_command_is_repeated_unasked(&repeats).boxed_local()),
        ("deploy", deploy::deploying_twice_makes_one_proxy(&devnet, &cast).boxed_local()),
    ];
    let tell = async |(name, story): (&'static str, _)| {
        let outcome: Result<()> = devnet.supervise(name, LIMIT, story).await;
        say(&outcome.as_ref().map_or_else(|error| format!("FAILED: {error:#}"), |()| format!("passed: {name}")));
        outcome.is_err().then_some(name)
    };
    let failed: Vec<_> = join_all(stories.map(tell)).await.into_iter().flatten().collect();
    ensure!(failed.is_empty(), "these stories failed: {failed:?}");

    let client = devnet.client()?;
    let settled = async || client.aggregator.overview().await.ok().filter(|x| x.unsealed == 0 && x.batches.is_empty());
    devnet.wait_for("the last batch", LIMIT, settled).await?;
    check_agreement(&client, &|_| ()).await?;
    say("all chains agree");
    drop(devnet);
    std::fs::remove_dir_all(directory).context("cannot remove the devnet's directory")
}
