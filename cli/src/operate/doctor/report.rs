//! The doctor's findings, printed as they are made. Whatever is not in order comes with its remedy.

use anyhow::{Result, ensure};
use lockstep_client::text::plain;
use std::fmt::Display;

#[derive(Default)]
pub struct Report {
    pub(super) warnings: usize,
    pub(super) failures: usize,
}

impl Report {
    /// Starts the findings about one thing.
    pub fn section(&mut self, title: &str) {
        println!("{}", plain(title));
    }

    pub fn ok(&mut self, finding: &str) {
        println!("  ok    {}", plain(finding));
    }

    pub fn warn(&mut self, finding: &str, remedy: &str) {
        self.warnings += 1;
        println!("  WARN  {}\n        mend: {}", plain(finding), plain(remedy));
    }

    pub fn fail(&mut self, finding: &str, remedy: &str) {
        self.failures += 1;
        println!("  FAIL  {}\n        mend: {}", plain(finding), plain(remedy));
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
