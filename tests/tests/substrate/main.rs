//! Substrate chains as native chains: one suite for both proxies, and transfers between the two kinds of chain.

mod bench;
mod conformance;
mod nodes;
mod partial;
mod transfers;
