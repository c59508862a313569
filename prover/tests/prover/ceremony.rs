//! A ceremony for the ticket circuit, from a file that snarkjs made.

use crate::ticket;
use lockstep_primitives::keys::Circuit;
use lockstep_prover::{
    Error, Keys,
    ceremony::{Ceremony, CeremonyError},
    devnet_sizes,
};
use std::{fs, path::PathBuf, process::Command, sync::LazyLock};
use tempfile::NamedTempFile;

/// Where the file's first power of tau starts: after its preamble, its header, and a section's id and length.
const FIRST_POWER: usize = 12 + 12 + 60 + 12;

static PTAU: LazyLock<PathBuf> = LazyLock::new(|| {
    let output = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/test-ptau.sh")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim_end().into()
});

static STARTED: LazyLock<Ceremony> =
    LazyLock::new(|| Ceremony::start(&PTAU, &devnet_sizes(), Some(&[Circuit::Ticket]), &|_| ()).unwrap());

static FINISHED: LazyLock<Ceremony> = LazyLock::new(|| {
    let mut ceremony = STARTED.clone();
    let receipts = ["alice", "bob"].map(|name| ceremony.contribute(name, b"dice").unwrap());
    assert_eq!(ceremony.contributors(), receipts);
    ceremony
});

fn refusal<T>(result: Result<T, Error>) -> CeremonyError {
    match result.err() {
        Some(Error::Ceremony(error)) => error,
        other => panic!("expected a ceremony's refusal, not {other:?}"),
    }
}

/// Verifies the finished transcript, once `change` has been at its bytes.
fn verify(change: impl FnOnce(&mut Vec<u8>)) -> Result<Ceremony, Error> {
    let file = NamedTempFile::new().unwrap();
    FINISHED.write(file.path()).unwrap();
    let mut bytes = fs::read(&file).unwrap();
    change(&mut bytes);
    fs::write(&file, bytes).unwrap();
    Ceremony::verify(file.path(), &PTAU, &|_| ())
}

fn changed_ptau(change: impl FnOnce(&mut Vec<u8>)) -> NamedTempFile {
    let (file, mut bytes) = (NamedTempFile::new().unwrap(), fs::read(&*PTAU).unwrap());
    change(&mut bytes);
    fs::write(&file, bytes).unwrap();
    file
}

#[test]
fn a_verified_transcript_exports_keys_that_prove() {
    let (ceremony, dir) = (verify(|_| ()).unwrap(), tempfile::tempdir().unwrap());
    assert_eq!(ceremony.contributors(), FINISHED.contributors());
    let keys = Keys::new(dir.path());

    // What an interrupted writer left is cleared, and a copy that has lost a file is mended.
    fs::create_dir_all(dir.path().join(".staging/left-over")).unwrap();
    let set = ceremony.export(&keys).unwrap();
    assert!(!keys.path(&set.id()).join("left-over").exists());
    fs::remove_file(keys.path(&set.id()).join("ticket.params")).unwrap();
    assert_eq!(ceremony.export(&keys).unwrap(), set);

    keys.prove(&set.id(), Circuit::Ticket, &ticket()).unwrap();
    assert!(!set.is_devnet() && set.is_partial() && !crate::SET.is_partial());
}

#[test]
fn a_tampered_contribution_is_named_and_refused() {
    let error = refusal(verify(|bytes| {
        let name = bytes.windows(5).position(|window| window == b"alice").unwrap();
        bytes[name + 20] ^= 1;
    }));
    assert!(error.to_string().starts_with("contribution 1 (\"alice\") is invalid"), "{error}");
}

#[test]
fn a_tampered_key_is_laid_to_the_last_contribution() {
    let expected = CeremonyError::Key { circuit: Circuit::Ticket, last: FINISHED.contributors().pop() };
    let repeat_a_point = |bytes: &mut Vec<u8>| {
        let last = bytes.len() - 192;
        bytes.copy_within(last - 192..last, last);
    };
    assert_eq!(refusal(verify(repeat_a_point)), expected);
    assert_eq!(refusal(verify(|bytes| *bytes.last_mut().unwrap() ^= 1)), expected);
}

#[test]
fn a_transcript_of_another_version_or_length_is_refused() {
    assert_eq!(refusal(verify(|bytes| bytes[18] = b'2')), CeremonyError::Format);
    assert_eq!(refusal(verify(|bytes| bytes[20..24].fill(0xff))), CeremonyError::Format);
    assert_eq!(refusal(verify(|bytes| bytes.truncate(100))), CeremonyError::Format);
    assert_eq!(refusal(verify(|bytes| bytes.push(0))), CeremonyError::Format);
}

#[test]
fn a_transcript_is_refused_under_other_powers_or_for_another_circuit() {
    let file = NamedTempFile::new().unwrap();
    STARTED.write(file.path()).unwrap();
    // With no contribution to give it away, the header can be edited. It ends in the shape and the powers' id.
    let honest = fs::read(&file).unwrap();
    let end = 24 + u32::from_le_bytes(honest[20..24].try_into().unwrap()) as usize - 1;
    for (index, expected) in [(1, CeremonyError::OtherPtau), (33, CeremonyError::OtherCircuit(Circuit::Ticket))] {
        let mut bytes = honest.clone();
        bytes[end - index] ^= 1;
        fs::write(&file, bytes).unwrap();
        assert_eq!(refusal(Ceremony::verify(file.path(), &PTAU, &|_| ())), expected);
    }
}

#[test]
fn keys_that_nobody_contributed_to_are_not_exported() {
    let dir = tempfile::tempdir().unwrap();
    assert_eq!(refusal(STARTED.export(&Keys::new(dir.path()))), CeremonyError::NoContribution);
}

#[test]
fn a_name_must_be_short_and_printable() {
    for name in ["", " ", "a\nb", "\u{1b}[2J", &"a".repeat(65)] {
        assert_eq!(refusal(STARTED.clone().contribute(name, &[])), CeremonyError::Name);
    }
}

#[test]
fn a_damaged_powers_of_tau_file_is_refused() {
    let start = |change: fn(&mut Vec<u8>)| {
        refusal(Ceremony::start(changed_ptau(change).path(), &devnet_sizes(), Some(&[Circuit::Ticket]), &|_| ()))
    };
    assert_eq!(start(|bytes| bytes[0] = b'z'), CeremonyError::PtauFormat);
    assert_eq!(start(|bytes| bytes.truncate(bytes.len() / 2)), CeremonyError::PtauFormat);
    assert_eq!(start(|bytes| bytes[16..24].fill(0xff)), CeremonyError::PtauFormat);
    assert_eq!(start(|bytes| bytes[76] = 31), CeremonyError::PtauFormat);
    assert_eq!(start(|bytes| bytes[76] = 200), CeremonyError::PtauFormat);
    assert_eq!(start(|bytes| bytes[28] ^= 1), CeremonyError::PtauCurve);
    assert_eq!(start(|bytes| bytes[FIRST_POWER + 47] = 0xff), CeremonyError::PtauPoint);
    assert_eq!(start(|bytes| bytes[FIRST_POWER + 96] ^= 1), CeremonyError::PtauPoint);
    assert_eq!(start(|bytes| bytes[FIRST_POWER + 2 * 96..][..2 * 96].rotate_left(96)), CeremonyError::PtauPowers);
}

#[test]
fn a_ceremony_needs_circuits_and_enough_powers_for_them() {
    let start = |circuits| refusal(Ceremony::start(&PTAU, &devnet_sizes(), Some(circuits), &|_| ()));
    assert_eq!(start(&[]), CeremonyError::Circuits);
    assert_eq!(start(&[Circuit::Exit]), CeremonyError::PtauTooSmall { found: 12, needed: 13 });
}
