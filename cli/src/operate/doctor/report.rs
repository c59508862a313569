//! The doctor's findings, printed as they are made. Whatever is not in order comes with its remedy.

use anyhow::{Result, ensure};
use std::fmt::Display;

#[derive(Default)]
pub struct Report {
    warnings: usize,
    failures: usize,
}

impl Report {
    /// Starts the findings about one thing.
    pub fn section(&mut self, title: &str) {
        println!("{}", printable(title));
    }

    pub fn ok(&mut self, finding: &str) {
        println!("  ok    {}", printable(finding));
    }

    pub fn warn(&mut self, finding: &str, remedy: &str) {
        self.warnings += 1;
        println!("  WARN  {}\n        mend: {}", printable(finding), printable(remedy));
    }

    pub fn fail(&mut self, finding: &str, remedy: &str) {
        self.failures += 1;
        println!("  FAIL  {}\n        mend: {}", printable(finding), printable(remedy));
    }

    /// The value, or else a failure that gives the error as its cause.
    pub fn need<T>(&mut self, outcome: Result<T, impl Display>, finding: &str, remedy: &str) -> Option<T> {
        outcome.map_err(|cause| self.fail(&format!("{finding}: {cause}"), remedy)).ok()
    }

    /// Sums up. It is an error if anything failed.
    pub fn finish(self) -> Result<()> {
        let Self { warnings, failures } = self;
        ensure!(failures == 0, "the set-up needs mending (failures: {failures}, warnings: {warnings})");
        println!("nothing failed (warnings: {warnings})");
        Ok(())
    }
}

/// Findings quote what endpoints say, which must not steer the terminal.
fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.into() }).collect()
}
