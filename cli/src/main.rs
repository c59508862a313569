//! The `lockstep` command: a thin layer over the client library, the relayer, the prover and the devnet.

mod devnet;
mod operate;
mod options;
mod services;

use clap::{Parser, Subcommand};
use std::process::ExitCode;

/// Runs one transaction across several blockchains, all or nothing.
#[derive(Parser)]
#[command(name = "lockstep", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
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
}

#[tokio::main]
async fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Demo(command) => command.run().await,
        Command::Devnet(command) => command.run().await,
        Command::Relayer(command) => command.run().await,
        Command::Prover(command) => command.run().await,
        Command::Operate(command) => command.run().await,
    };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
