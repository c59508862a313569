//! Clocks and gauges. CPU time and memory come from Linux's `/proc`, and are null elsewhere.

use serde_json::{Value, json};
use std::{fs, time::Instant};

/// The unit of the times in `/proc`.
const TICKS_PER_SECOND: f64 = 100.0;

/// How long something took, in seconds.
#[derive(Clone, Copy)]
pub struct Time {
    pub wall: f64,
    /// Over all threads. Unlike the wall time, it says something on a busy machine.
    pub cpu: Option<f64>,
}

impl Time {
    pub fn json(self) -> Value {
        json!({ "seconds": rounded(self.wall), "cpu_seconds": self.cpu.map(rounded) })
    }
}

pub fn timed<T>(work: impl FnOnce() -> T) -> (T, Time) {
    let (started, before) = (Instant::now(), cpu_seconds());
    let result = work();
    let cpu = cpu_seconds().zip(before).map(|(after, before)| after - before);
    (result, Time { wall: started.elapsed().as_secs_f64(), cpu })
}

/// The run with the median wall time. There is at least one.
pub fn median(mut times: Vec<Time>) -> Time {
    times.sort_by(|a, b| a.wall.total_cmp(&b.wall));
    times[times.len() / 2]
}

pub fn rounded(number: f64) -> f64 {
    (number * 100.0).round() / 100.0
}

fn cpu_seconds() -> Option<f64> {
    let stat = fs::read_to_string("/proc/self/stat").ok()?;
    let user_and_system = stat.rsplit_once(')')?.1.split_whitespace().skip(11).take(2);
    Some(user_and_system.map(|ticks| ticks.parse::<f64>().ok()).sum::<Option<f64>>()? / TICKS_PER_SECOND)
}

fn field(file: &str, name: &str) -> Option<String> {
    let text = fs::read_to_string(file).ok()?;
    Some(text.lines().find(|line| line.starts_with(name))?.split_once(':')?.1.trim().into())
}

/// The most that this process has had resident.
pub fn peak_mib() -> Option<u64> {
    Some(field("/proc/self/status", "VmHWM")?.strip_suffix(" kB")?.parse::<u64>().ok()?.div_ceil(1024))
}

pub fn machine() -> Value {
    json!({ "cpu": field("/proc/cpuinfo", "model name"), "threads": rayon::current_num_threads() })
}
