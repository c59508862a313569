//! Not paying twice. A run notes each transaction before it is broadcast, and a later run of the same command finds it.

use super::output::{Consent, Report, say};
use crate::{
    exit::{Code, Stop},
    options::state_folder,
};
use alloy::primitives::B256;
use anyhow::{Context, Result, bail};
use clap::Args;
use lockstep_client::{
    Client, Error, Identity,
    native::{Note, Pending},
    wallet::journal::{Intent, Journal, Progress, Record, Standing, Turn},
};
use serde_json::json;
use std::{
    fs,
    path::{Path, PathBuf},
    sync::{Mutex, PoisonError},
};

#[derive(Args)]
pub struct Repeat {
    /// Send it even if an earlier run of the same command did not finish. That may pay twice
    #[arg(long)]
    again: bool,
}

/// One run of a command that pays.
pub struct Run {
    /// None if the state folder cannot be used.
    journal: Option<(Journal, PathBuf)>,
    turn: Option<Turn>,
    /// The files of the earlier runs, which this one replaces.
    earlier: Vec<PathBuf>,
    record: Mutex<Option<Record>>,
}

/// Shows a transaction's hash, before it is broadcast.
pub fn show(attempt: Pending) {
    say(format!("Sending transaction {}.", B256::from(attempt.transaction)));
}

impl Repeat {
    /// Asks first if an earlier run may have paid. `--yes` is no answer to that. The inner error is the refusal.
    pub async fn begin(
        &self,
        client: &Client,
        who: &Identity,
        intent: Intent,
        consent: &Consent,
    ) -> Result<Result<Run, Report>> {
        let mut run = Run { journal: None, turn: None, earlier: Vec::new(), record: Mutex::default() };
        let mut open = || {
            let journal = Journal::open(&state_folder()?, client.network.deployment, who)?;
            run.turn = journal.turn(intent)?;
            anyhow::Ok(journal)
        };
        let journal = match open() {
            Ok(journal) => journal,
            Err(error) => {
                say(format!("Warning: if this run is cut short, the next cannot find it: {error:#}"));
                return Ok(Ok(run));
            }
        };
        let (mut doubt, mut json) = (run.turn.is_none().then(|| "is still running".to_owned()), json!({}));
        for path in journal.records(Some(intent)) {
            let record = Record::read(&path);
            if record.as_ref().is_ok_and(|record| record.progress == Progress::Done) {
                continue;
            }
            match record {
                Ok(record) => match earlier(client, &record).await? {
                    Some((words, fields)) => (doubt, json) = (Some(words), fields),
                    None => say("An earlier run of this command did not finish, but it paid nobody."),
                },
                Err(error) => doubt = Some(format!("left a note that cannot be read: {error}")),
            }
            run.earlier.push(path);
        }
        if let Some(doubt) = doubt {
            say(format!("An earlier run of this command {doubt}."));
            if !self.again && !consent.insist("Send it again, and perhaps pay twice?")? {
                let cause =
                    format!("an earlier run of this command {doubt}. Nothing more was sent; --again sends it anyway");
                let stop = Some(Stop(Code::Declined, cause));
                return Ok(Err(Report { stop, ..Report::new([], json!({ "earlier": json })) }));
            }
        }
        let path = journal.new_path(intent);
        Ok(Ok(Run { journal: Some((journal, path)), ..run }))
    }
}

/// What an earlier run did, in words and in JSON, unless it certainly paid nobody.
async fn earlier(client: &Client, record: &Record) -> Result<Option<(String, serde_json::Value)>> {
    let transaction = record.attempts.last().map(|attempt| B256::from(attempt.transaction)).unwrap_or_default();
    let (state, id) = match client.standing(record).await {
        Ok(Standing::Void) => return Ok(None),
        Ok(Standing::Pending) => ("pending", None),
        Ok(Standing::Queued(id)) => ("queued", Some(client.network.show_id(id)?)),
        Ok(Standing::Applied(id)) => ("applied", id.map(|id| client.network.show_id(id)).transpose()?),
        Err(error) => {
            say(format!("Warning: {error}"));
            ("of unknown fate", record.id.clone())
        }
    };
    let words = match &id {
        Some(id) => format!("sent bundle {id}, which is {state}: see `lockstep status {id} --follow`"),
        None => format!("sent transaction {transaction}, which is {state}"),
    };
    Ok(Some((words, json!({ "transaction": transaction, "id": id, "state": state }))))
}

impl Run {
    /// Refuses nonces that an invocation on its way will have used. One of the two bundles would fail.
    pub async fn check_nonces(&self, client: &Client, nonces: &[(u32, u32)]) -> Result<()> {
        let paths = self.journal.iter().flat_map(|(journal, _)| journal.records(None));
        let shares = |record: &Record| record.nonces.iter().any(|used| nonces.contains(used));
        for record in paths.filter_map(|path| Record::read(&path).ok()).filter(shares) {
            if let Ok(Standing::Pending | Standing::Queued(_)) = client.standing(&record).await
                && let Some((words, _)) = earlier(client, &record).await?
            {
                let cause = format!("an earlier command {words}. It uses the same leaf, so wait until it is applied");
                bail!(Stop(Code::Refused, cause));
            }
        }
        Ok(())
    }

    /// Sends, with each attempt noted in `record`. The note stays unless the send has certainly failed.
    pub async fn send<T>(
        &self,
        record: Record,
        send: impl AsyncFnOnce(Note<'_>) -> lockstep_client::Result<T>,
    ) -> Result<T> {
        let note = |attempt| {
            self.change(Some(&record), |record| record.attempts.push(attempt));
            self.earlier.iter().for_each(|path| remove(path));
            show(attempt);
        };
        match send(&note).await {
            Ok(sent) => Ok(sent),
            Err(error @ (Error::Unsettled { .. } | Error::Unexpected(_))) => {
                Err(error).context("the outcome is not known yet: run the same command again, and it looks first")
            }
            Err(error) => {
                self.forget();
                Err(error.into())
            }
        }
    }

    pub fn mark(&self, id: &str, progress: Progress) {
        self.change(None, |record| (record.id, record.progress) = (Some(id.into()), progress));
    }

    pub fn forget(&self) {
        self.journal.iter().for_each(|(_, path)| remove(path));
    }

    fn change(&self, first: Option<&Record>, change: impl FnOnce(&mut Record)) {
        let mut kept = self.record.lock().unwrap_or_else(PoisonError::into_inner);
        *kept = kept.take().or_else(|| first.cloned());
        let Some(record) = kept.as_mut() else { return };
        change(record);
        if let Some(Err(error)) = self.journal.as_ref().map(|(_, path)| record.write(path)) {
            say(format!("Warning: if this run is cut short, the next cannot find it: {error}"));
        }
    }
}

/// A record that stays only makes a later run ask.
fn remove(path: &Path) {
    let _ = fs::remove_file(path);
}
