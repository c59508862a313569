//! The demo, run as a user runs it.

use anyhow::Result;
use lockstep_tests::{lockstep, succeed};
use std::{fs, path::Path};

#[test]
fn the_demo_settles_its_story_and_leaves_no_process_behind() -> Result<()> {
    let directory = tempfile::tempdir()?;
    let told = succeed(lockstep(["demo", "--dir"])?.arg(directory.path()))?;
    println!("{told}");
    let expected =
        ["refunded, because it fails at step 2", "9900 ALPHA", "10100 ALPHA", "10200 BETA", "Everything agrees"];
    for line in expected {
        assert!(told.contains(line), "the demo did not say {line:?}");
    }

    let table: serde_json::Value = serde_json::from_slice(&fs::read(directory.path().join("processes.json"))?)?;
    let processes = table["processes"].as_object().unwrap();
    assert_eq!(processes.len(), 8, "a collator, two chains, four relayers and the explorer");
    for (name, process) in processes {
        assert!(
            !Path::new(&format!("/proc/{}", process[1]["pid"].as_i64().unwrap())).exists(),
            "{name} is still there"
        );
    }
    Ok(())
}
