//! The demo, run as a user runs it.

use anyhow::Result;
use lockstep_tests::{lockstep, succeed};
use std::{fs, path::Path};

/// Columns of a table of earnings.
const A: usize = 0;
const B: usize = 1;
const C: usize = 2;
const ALL_COIN: usize = 3;
const LOCK: usize = 4;

fn row<'a>(table: &'a str, role: &str) -> Vec<&'a str> {
    let cells = table.lines().find_map(|line| line.split_once(&format!("  {role}  ")));
    cells.unwrap_or_else(|| panic!("there is no row for the {role}")).1.split_whitespace().collect()
}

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
    assert!(!told.contains("finalized on chain C"), "no bundle touches chain C");

    let lone = told.split_once("on Alice's transfer").and_then(|(_, rest)| rest.split_once("the whole story"));
    let (lone, whole) = lone.expect("the demo shows no earnings");
    for role in ["producer", "courier"] {
        assert!(lone.contains(role), "nobody was the {role}");
    }
    assert!(row(lone, "sender")[A].starts_with('-') && row(lone, "prover")[LOCK].starts_with('+'));
    assert!(row(lone, "all voters")[B].parse::<f64>()? < -0.0001, "gas cost the courier next to nothing");
    assert!(!row(lone, "all voters")[ALL_COIN].starts_with('-'), "the voters lost coin");
    assert!(!row(lone, "pot")[LOCK].starts_with('-'), "the pot shrank");
    assert_eq!([lone, whole].map(|table| row(table, "all voters")[C]), ["0"; 2], "chain C cost gas");

    let table: serde_json::Value = serde_json::from_slice(&fs::read(directory.path().join("processes.json"))?)?;
    let processes = table["processes"].as_object().unwrap();
    assert_eq!(processes.len(), 9, "a collator, three chains, four relayers and the explorer");
    for (name, process) in processes {
        assert!(
            !Path::new(&format!("/proc/{}", process[1]["pid"].as_i64().unwrap())).exists(),
            "{name} is still there"
        );
    }
    Ok(())
}
