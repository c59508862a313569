//! Starting and stopping a devnet's processes. They are listed in `processes.json`, so that another run of the
//! program can stop them.

use anyhow::{Context, Result, anyhow, ensure};
use nix::{
    sys::{
        signal::{Signal, kill},
        wait::{WaitPidFlag, waitpid},
    },
    unistd::Pid,
};
use serde::{Deserialize, Serialize};
use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    process::{self, Stdio},
    time::{Duration, Instant},
};

const VERSION: u32 = 1;
/// How long a process gets to stop by itself.
const GRACE: Duration = Duration::from_secs(10);

/// A program with its arguments and environment, kept so that it can be started again.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Command {
    program: PathBuf,
    args: Vec<String>,
    env: BTreeMap<String, String>,
}

#[allow(missing_docs)]
impl Command {
    pub fn new(program: &Path) -> Self {
        Self { program: program.into(), args: Vec::new(), env: BTreeMap::new() }
    }

    pub fn args<'a>(mut self, args: impl IntoIterator<Item = &'a str>) -> Self {
        self.args.extend(args.into_iter().map(String::from));
        self
    }

    /// Adds a flag whose value is a path.
    pub fn path(self, flag: &str, path: impl AsRef<Path>) -> Self {
        self.args([flag, &path.as_ref().to_string_lossy()])
    }

    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.env.insert(name.into(), value.into());
        self
    }

    /// The value that follows a flag.
    pub fn value_of(&self, flag: &str) -> Option<&str> {
        self.args.iter().skip_while(|arg| *arg != flag).nth(1).map(String::as_str)
    }

    /// Changes the value that follows a flag.
    pub fn with_value(mut self, flag: &str, value: &str) -> Self {
        if let Some(old) = self.args.iter_mut().skip_while(|arg| *arg != flag).nth(1) {
            *old = value.into();
        }
        self
    }

    /// Runs it to its end, and returns what it printed.
    pub fn output(&self) -> Result<String> {
        let output = self.prepare().output().with_context(|| format!("cannot run {}", self.program.display()))?;
        ensure!(
            output.status.success(),
            "{} failed: {}",
            self.program.display(),
            String::from_utf8_lossy(&output.stderr)
        );
        Ok(String::from_utf8(output.stdout)?)
    }

    fn prepare(&self) -> process::Command {
        let mut command = process::Command::new(&self.program);
        command.args(&self.args).envs(&self.env).stdin(Stdio::null());
        command
    }
}

/// A process that was started. The system reuses ids, so its start time is part of its identity.
#[derive(Clone, Serialize, Deserialize)]
struct Running {
    pid: i32,
    started: String,
}

impl Running {
    fn find(pid: i32) -> Option<Self> {
        let stat = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
        let fields: Vec<_> = stat.rsplit_once(") ")?.1.split(' ').collect();
        let (state, threads, started) = (*fields.first()?, *fields.get(17)?, *fields.get(19)?);
        // The main thread shows as a zombie while the others are still ending.
        if state == "Z" && threads == "1" {
            // Reaps it, if it is our child.
            let _ = waitpid(Pid::from_raw(pid), Some(WaitPidFlag::WNOHANG));
            return None;
        }
        Some(Self { pid, started: started.into() })
    }

    fn is_alive(&self) -> bool {
        Self::find(self.pid).is_some_and(|now| now.started == self.started)
    }

    fn signal(&self, signal: Signal) {
        if self.is_alive() {
            let _ = kill(Pid::from_raw(self.pid), signal);
        }
    }

    fn await_end(&self, deadline: Instant) {
        while self.is_alive() && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(20));
        }
    }
}

#[derive(Default, Serialize, Deserialize)]
struct Table {
    version: u32,
    /// Each process's command, and the process unless it was stopped on purpose.
    processes: BTreeMap<String, (Command, Option<Running>)>,
}

/// A devnet's processes, by name. Dropping this stops them.
pub struct Processes {
    directory: PathBuf,
    table: Table,
}

impl Processes {
    /// An empty list in a directory.
    pub fn create(directory: &Path) -> Result<Self> {
        let processes = Self { directory: directory.into(), table: Table { version: VERSION, ..Table::default() } };
        fs::create_dir_all(processes.logs())?;
        Ok(processes)
    }

    /// The list that an earlier run left in a directory.
    pub fn open(directory: &Path) -> Result<Self> {
        let bytes = fs::read(directory.join("processes.json"))
            .with_context(|| format!("no devnet in {}", directory.display()))?;
        let table: Table = serde_json::from_slice(&bytes).context("processes.json is damaged")?;
        ensure!(
            table.version == VERSION,
            "processes.json is of version {}; this program reads {VERSION}",
            table.version
        );
        Ok(Self { directory: directory.into(), table })
    }

    /// The directory of their logs.
    pub fn logs(&self) -> PathBuf {
        self.directory.join("logs")
    }

    /// What a process has logged.
    pub fn log(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.log_file(name)).unwrap_or_default()).into()
    }

    /// How a process was started.
    pub fn command(&self, name: &str) -> Result<&Command> {
        Ok(&self.table.processes.get(name).with_context(|| format!("there is no process named {name}"))?.0)
    }

    /// The names of the live processes that were given a flag.
    pub fn running_with(&self, flag: &str) -> Vec<String> {
        let wanted = |(command, running): &(Command, Option<Running>)| {
            command.value_of(flag).is_some() && running.as_ref().is_some_and(Running::is_alive)
        };
        self.table.processes.iter().filter(|(_, process)| wanted(process)).map(|(name, _)| name.clone()).collect()
    }

    /// Starts a process under a name, killing any that has it.
    pub fn spawn(&mut self, name: &str, command: Command) -> Result<()> {
        self.kill(name)?;
        let log = fs::OpenOptions::new().create(true).append(true).open(self.log_file(name))?;
        let child = command.prepare().stdout(log.try_clone()?).stderr(log).spawn();
        let child = child.with_context(|| format!("cannot run {}", command.program.display()))?;
        let running = Running::find(child.id().try_into()?).ok_or_else(|| self.obituary(name))?;
        self.table.processes.insert(name.into(), (command, Some(running)));
        self.save()
    }

    /// Starts a process again, as it was started before.
    pub fn restart(&mut self, name: &str) -> Result<()> {
        self.spawn(name, self.command(name)?.clone())
    }

    /// Ends a process at once, as `kill -9` does.
    pub fn kill(&mut self, name: &str) -> Result<()> {
        if let Some(running) = self.table.processes.get_mut(name).and_then(|(_, running)| running.take()) {
            running.signal(Signal::SIGKILL);
            running.await_end(Instant::now() + GRACE);
        }
        self.save()
    }

    /// Sends a process a signal: `SIGSTOP` makes it silent, and `SIGCONT` brings it back.
    pub fn signal(&self, name: &str, signal: Signal) {
        self.table
            .processes
            .get(name)
            .iter()
            .filter_map(|(_, running)| running.as_ref())
            .for_each(|x| x.signal(signal));
    }

    /// Asks every process to stop, and kills those that do not. Returns how many were running.
    pub fn stop_all(&mut self) -> usize {
        let running: Vec<_> = self.table.processes.values_mut().filter_map(|(_, running)| running.take()).collect();
        let count = running.iter().filter(|running| running.is_alive()).count();
        for signals in [&[Signal::SIGTERM, Signal::SIGCONT][..], &[Signal::SIGKILL]] {
            running.iter().for_each(|running| signals.iter().for_each(|&signal| running.signal(signal)));
            let deadline = Instant::now() + GRACE;
            running.iter().for_each(|running| running.await_end(deadline));
        }
        count
    }

    /// Resolves when a process has ended that no one stopped.
    pub async fn first_death(&self) -> anyhow::Error {
        loop {
            let mut processes = self.table.processes.iter();
            match processes.find(|(_, (_, running))| running.as_ref().is_some_and(|running| !running.is_alive())) {
                Some((name, _)) => return self.obituary(name),
                None => tokio::time::sleep(Duration::from_millis(500)).await,
            }
        }
    }

    pub(crate) fn detach(mut self) {
        self.table.processes.clear();
    }

    fn obituary(&self, name: &str) -> anyhow::Error {
        let log = self.log(name);
        let lines: Vec<_> = log.lines().collect();
        anyhow!("{name} has died. Its log ends:\n{}", lines[lines.len().saturating_sub(12)..].join("\n"))
    }

    fn log_file(&self, name: &str) -> PathBuf {
        self.logs().join(format!("{name}.log"))
    }

    fn save(&self) -> Result<()> {
        Ok(fs::write(self.directory.join("processes.json"), serde_json::to_vec_pretty(&self.table)?)?)
    }
}

impl Drop for Processes {
    fn drop(&mut self) {
        self.stop_all();
    }
}
