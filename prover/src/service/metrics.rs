//! The service's figures, in Prometheus's text format.

/// The media type of [`Metrics::render`].
pub const CONTENT_TYPE: &str = "text/plain; version=0.0.4";

#[derive(Default)]
pub struct Metrics {
    done: u64,
    failed: u64,
    seconds: f64,
}

impl Metrics {
    pub fn record(&mut self, proved: bool, seconds: f64) {
        *(if proved { &mut self.done } else { &mut self.failed }) += 1;
        self.seconds += seconds;
    }

    pub fn render(&self, queue_length: usize) -> String {
        let metrics = [
            ("queue_length", "gauge", "Jobs that are waiting or being proved.", queue_length as f64),
            ("proofs_done_total", "counter", "Jobs that ended in a proof.", self.done as f64),
            ("proofs_failed_total", "counter", "Jobs that failed.", self.failed as f64),
            ("proving_seconds_total", "counter", "Time spent on finished jobs.", self.seconds),
        ];
        let lines = metrics.map(|(name, kind, help, value)| {
            let name = format!("lockstep_prover_{name}");
            format!("# HELP {name} {help}\n# TYPE {name} {kind}\n{name} {value}\n")
        });
        lines.concat()
    }
}
