//! Printing results, and asking for consent.

use crate::exit::{self, Code, Stop};
use anyhow::Result;
use clap::Args;
use lockstep_client::text;
use serde_json::{Value, json};
use std::io::{self, ErrorKind, Write};

/// A command's result, for people and for programs.
pub struct Report {
    pub lines: Vec<String>,
    pub json: Value,
    /// Set if the result is worth printing, and yet no success.
    pub stop: Option<Stop>,
}

impl Report {
    pub fn new(lines: impl IntoIterator<Item = String>, json: Value) -> Self {
        Self { lines: lines.into_iter().collect(), json, stop: None }
    }
}

#[derive(Args)]
pub struct Printed<T: Args> {
    #[command(flatten)]
    command: T,
    /// Print the result, or the error, as one line of JSON
    #[arg(long, global = true)]
    json: bool,
}

impl<T: Args> Printed<T> {
    pub async fn print(self, run: impl AsyncFnOnce(T) -> Result<Report>) -> Result<()> {
        let (lines, mut json, error) = match run(self.command).await {
            Ok(Report { lines, json, stop }) => (lines, json, stop.map(anyhow::Error::from)),
            Err(error) => (Vec::new(), json!({}), Some(exit::advise(error))),
        };
        if let Some(error) = &error {
            json["error"] = format!("{error:#}").into();
            json["code"] = (Code::of(error) as u8).into();
        }
        let lines = if self.json { vec![json.to_string()] } else { lines.iter().map(|x| text::plain(x)).collect() };
        match lines.iter().try_for_each(|line| writeln!(io::stdout(), "{line}")) {
            Err(failure) if failure.kind() != ErrorKind::BrokenPipe => Err(failure.into()),
            _ => error.map_or(Ok(()), Err),
        }
    }
}

/// Tells the user something that is not the result.
pub fn say(line: impl AsRef<str>) {
    // A closed standard error must not stop a bundle from being followed.
    let _ = writeln!(io::stderr(), "{}", text::plain(line.as_ref()));
}

#[derive(Args, Default)]
pub struct Consent {
    /// Do not ask for confirmation
    #[arg(long, short)]
    yes: bool,
}

impl Consent {
    pub fn ask(&self, question: &str) -> Result<()> {
        if self.yes || self.insist(question)? {
            return Ok(());
        }
        Err(Stop(Code::Declined, "not confirmed, so nothing was done; --yes skips the question".into()).into())
    }

    /// Whether the user agrees to something that `--yes` does not cover. With that flag, nobody is there to ask.
    pub fn insist(&self, question: &str) -> Result<bool> {
        let mut answer = String::new();
        if !self.yes {
            write!(io::stderr(), "{question} [y/N] ")?;
            io::stdin().read_line(&mut answer)?;
        }
        Ok(matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"))
    }
}

/// Rows as aligned columns.
pub fn table<const N: usize>(header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> Vec<String> {
    let rows: Vec<_> = [header.map(String::from)].into_iter().chain(rows).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or_default();
    let widths: [usize; N] = std::array::from_fn(width);
    let line = |row: &[String; N]| {
        row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect::<String>().trim_end().into()
    };
    rows.iter().map(line).collect()
}
