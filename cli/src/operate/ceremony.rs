//! `lockstep ceremony`: making circuit keys.

use crate::options::KeysDirectory;
use alloy::primitives::B256;
use anyhow::{Context, Result, ensure};
use clap::{Args, Subcommand, ValueEnum};
use lockstep_primitives::keys::{Circuit, Sizes};
use lockstep_prover::{
    Keys,
    ceremony::{Ceremony, Contributor},
};
use std::{fs::File, io::Read, path::PathBuf};

/// How much of an entropy file is mixed in.
const MAX_ENTROPY: u64 = 1 << 20;

#[derive(Subcommand)]
#[command(after_help = "\
Example:
  lockstep ceremony start      --ptau pot18.ptau --out 0.transcript
  lockstep ceremony contribute --ptau pot18.ptau 0.transcript --name Alice --out 1.transcript
  lockstep ceremony export     --ptau pot18.ptau 1.transcript")]
pub enum Command {
    /// Start a transcript from a public powers-of-tau file
    Start {
        /// A BLS12-381 file in snarkjs's format
        #[arg(long)]
        ptau: PathBuf,
        #[command(flatten)]
        sizes: SizeOptions,
        /// Cover just this circuit, to try the ceremony out. Such keys cannot run a network
        #[arg(long)]
        only: Option<Small>,
        /// The new transcript
        #[arg(long)]
        out: PathBuf,
    },
    /// Verify a transcript, and add your own secret to it
    Contribute {
        #[command(flatten)]
        transcript: Transcript,
        /// What to call your contribution
        #[arg(long)]
        name: String,
        /// A file to mix into the operating system's randomness
        #[arg(long, value_name = "FILE")]
        entropy: Option<PathBuf>,
        /// The new transcript
        #[arg(long)]
        out: PathBuf,
    },
    /// Verify a whole transcript, and list its contributions
    Verify(Transcript),
    /// Verify a transcript, add its keys to the key directory, and print their id
    Export {
        #[command(flatten)]
        transcript: Transcript,
        #[command(flatten)]
        keys: KeysDirectory,
    },
    /// Make INSECURE keys from the public devnet seed, and print their id
    Devnet {
        #[command(flatten)]
        sizes: SizeOptions,
        #[command(flatten)]
        keys: KeysDirectory,
    },
}

#[derive(Args)]
pub struct SizeOptions {
    /// The slots of each chunk circuit, rising, the last at least 8. 2, 5, 12, 25 and 52 just fit powers of two
    #[arg(long, value_delimiter = ',', default_value = "2,12")]
    slots: Vec<u16>,
    /// Levels of the voter tree: 2 for 16 seats, 3 for 64
    #[arg(long, default_value_t = 2)]
    levels: u8,
}

#[derive(Args)]
pub struct Transcript {
    /// The transcript
    transcript: PathBuf,
    /// The powers-of-tau file that it started from
    #[arg(long)]
    ptau: PathBuf,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Small {
    Ticket,
    Exit,
}

impl SizeOptions {
    fn sizes(self) -> Result<Sizes> {
        let sizes = Sizes { levels: self.levels, slots: self.slots };
        Ok(sizes.check().map(|()| sizes)?)
    }
}

impl Transcript {
    fn verify(&self) -> Result<Ceremony> {
        Ok(Ceremony::verify(&self.transcript, &self.ptau, &tell)?)
    }
}

/// Anyone can take any name, so only the hash shows a participant that its contribution is in.
fn show(contributor: &Contributor) {
    println!("{} {contributor}", B256::from(contributor.hash));
}

fn tell(line: &str) {
    eprintln!("{line}");
}

fn ensure_new(out: &std::path::Path) -> Result<()> {
    ensure!(!out.exists(), "{} exists already", out.display());
    Ok(())
}

impl Command {
    pub fn run(self) -> Result<()> {
        match self {
            Self::Start { ptau, sizes, only, out } => {
                ensure_new(&out)?;
                let only = only.map(|small| match small {
                    Small::Ticket => [Circuit::Ticket],
                    Small::Exit => [Circuit::Exit],
                });
                Ceremony::start(&ptau, &sizes.sizes()?, only.as_ref().map(|only| &only[..]), &tell)?.write(&out)?;
            }
            Self::Contribute { transcript, name, entropy, out } => {
                ensure_new(&out)?;
                let mut extra = Vec::new();
                if let Some(path) = entropy {
                    let read = File::open(&path).and_then(|file| file.take(MAX_ENTROPY).read_to_end(&mut extra));
                    read.with_context(|| format!("cannot read {}", path.display()))?;
                }
                let mut ceremony = transcript.verify()?;
                let contributor = ceremony.contribute(&name, &extra)?;
                ceremony.write(&out)?;
                show(&contributor);
            }
            Self::Verify(transcript) => {
                transcript.verify()?.contributors().iter().for_each(show);
                println!("the transcript is valid");
            }
            Self::Export { transcript, keys } => {
                println!("{}", B256::from(transcript.verify()?.export(&Keys::new(keys.path()?))?.id()));
            }
            Self::Devnet { sizes, keys } => {
                println!("{}", B256::from(Keys::new(keys.path()?).devnet(&sizes.sizes()?, &tell)?.id()));
            }
        }
        Ok(())
    }
}
