//! Reading and sending through endpoints that misbehave.

mod failover;
mod pool;
mod replies;
mod sends;
