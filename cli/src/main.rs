//! The `lockstep` command: a thin layer over the client library, the relayer, the prover and the devnet.

mod devnet;
mod exit;
mod operate;
mod options;
mod services;
mod wallet;

use clap::{CommandFactory, Parser, Subcommand};
use lockstep_client::text;
use std::{io::Write, process::ExitCode};

/// Runs one transaction across several blockchains, all or nothing.
#[derive(Parser)]
#[command(name = "lockstep", version, after_help = exit::HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Wallet(Box<wallet::Command>),
    /// Start a devnet, play the paper's case study on it, and stop it
    Demo(devnet::Demo),
    /// Start or stop a network of real processes on this machine
    #[command(subcommand)]
    Devnet(devnet::Command),
    /// Run a voter's relayer
    Relayer(services::Relayer),
    /// Run a prover, for a node's offchain worker to call
    Prover(services::Prover),
    #[command(flatten)]
    Operate(operate::Command),
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(lockstep completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn completions(shell: clap_complete::Shell) -> anyhow::Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "lockstep", &mut script);
    Ok(std::io::stdout().write_all(&script)?)
}

#[tokio::main]
async fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Wallet(command) => command.run().await,
        Command::Completions { shell } => completions(shell),
        Command::Demo(command) => command.run().await,
        Command::Devnet(command) => command.run().await,
        Command::Relayer(command) => command.run().await,
        Command::Prover(command) => command.run().await,
        Command::Operate(command) => command.run().await,
    };
    outcome.map_or_else(
        |error| {
            format!("error: {error:#}").lines().for_each(|line| eprintln!("{}", text::plain(line)));
            ExitCode::from(exit::Code::of(&error) as u8)
        },
        |()| ExitCode::SUCCESS,
    )
}
