//! The example native runtime, against that of version 1. That runtime's tests include this file.

mod promise;

use codec::Encode;
use polkadot_sdk::sp_io::TestExternalities;
use promise::Metadata;

#[test]
fn every_released_call_event_error_storage_item_and_api_is_kept() {
    let reply = || crate::apis::api::dispatch("Metadata_metadata_at_version", &15u32.encode()).unwrap();
    let current = Metadata::from_reply(&TestExternalities::default().execute_with(reply));
    assert_eq!(Metadata::from_reply(include_bytes!("native.metadata")).broken_by(&current), [""; 0]);
}
