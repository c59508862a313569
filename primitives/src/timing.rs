//! A proxy's periods. All follow from its freeze delay, in seconds: `docs/security.md` derives them.

/// The most invocations that may wait in a proxy's queue. Forced exits are taken beyond it (R7).
pub const MAX_QUEUE: u64 = 16_384;

/// How long a notice runs before the proxy can be frozen (R12).
pub fn notice_period(freeze_delay: u64) -> u64 {
    freeze_delay / 4
}

/// The least key delay (R8). Liars can hold a deposit for a delay and a notice, and its forced exit for as long
/// again. That leaves the user two notice periods for all that she has to do herself.
pub fn least_key_delay(freeze_delay: u64) -> u64 {
    freeze_delay.saturating_mul(3)
}

/// How long announced keys stay usable once their delay has passed.
pub fn key_window(freeze_delay: u64) -> u64 {
    freeze_delay.saturating_mul(2)
}
