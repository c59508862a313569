use super::*;
use lockstep_primitives::leaf::{Account, Asset};
use std::time::SystemTime;

fn open(state: &Path, deployment: u128, seed: u8) -> Journal {
    Journal::open(state, Word::from(deployment), &Identity::from_seed(&[seed; 32])).unwrap()
}

fn note(journal: &Journal, intent: u8, progress: Progress) -> PathBuf {
    let (path, attempts) = (
        journal.new_path(Intent::of(intent)),
        vec![Pending { transaction: [7; 32], nonce: 3, since: None, until: None }],
    );
    let record = Record { attempts, id: Some("A:4".into()), progress, ..Record::new(Some(0), Address([1; 32])) };
    record.write(&path).unwrap();
    assert_eq!(Record::read(&path).unwrap(), record);
    path
}

#[test]
fn an_intent_outlasts_what_is_looked_up_afresh_but_not_another_amount_or_recipient() {
    let (asset, account) = (Asset::default(), Account { owner: Word::from(1), ..Account::default() });
    let intent = |expiry, steps: &[Step]| Intent::of_bundle(&Bundle::new(expiry, steps.into()).unwrap());
    let take = |nonce, amount| Step::TakeFrom { leaf: 1, nonce, account, amount };
    let trade = |leaf, min_output| Step::Trade { leaf, asset, min_output };
    let pay = |byte| Step::Pay { to: Address([byte; 32]), asset, amount: Amount::Rest };
    let (first, carrier) =
        (intent(1, &[take(0, 5), trade(2, 9), pay(1)]), Step::Receive { sender: account.exit, asset, amount: 0 });
    assert_eq!(first, intent(2, &[carrier, take(1, 5), trade(3, 8), pay(1)]));
    assert_ne!(first, intent(1, &[take(0, 6), trade(2, 9), pay(1)]));
    assert_ne!(first, intent(1, &[take(0, 5), trade(2, 9), pay(2)]));
}

#[test]
fn a_record_is_found_only_by_its_deployment_sender_and_intent_and_for_a_week() {
    let state = tempfile::tempdir().unwrap();
    let path = note(&open(state.path(), 1, 1), 1, Progress::Started);
    let found =
        |deployment, seed, intent: u8| open(state.path(), deployment, seed).records(Some(Intent::of(intent))).len();
    assert_eq!([found(1, 1, 1), found(2, 1, 1), found(1, 2, 1), found(1, 1, 2)], [1, 0, 0, 0]);
    File::open(path).unwrap().set_modified(SystemTime::now() - 2 * KEPT).unwrap();
    assert_eq!(found(1, 1, 1), 0);
}

#[test]
fn seeing_a_bundles_end_closes_only_a_run_that_told_its_id() {
    let state = tempfile::tempdir().unwrap();
    let journal = open(state.path(), 1, 1);
    let [cut_short, _] = [Progress::Started, Progress::Left].map(|progress| note(&journal, 1, progress));
    Journal::close(state.path(), Word::from(1), "A:5");
    assert_eq!(journal.records(None).len(), 2);
    Journal::close(state.path(), Word::from(1), "A:4");
    assert_eq!(journal.records(None), [cut_short]);
}

#[test]
fn a_record_of_another_version_is_still_found_but_not_believed() {
    let state = tempfile::tempdir().unwrap();
    let journal = open(state.path(), 1, 1);
    let path = note(&journal, 1, Progress::Done);
    fs::write(&path, text::read(&path).unwrap().replace("\"version\":1", "\"version\":2")).unwrap();
    assert!(Record::read(&journal.records(Some(Intent::of(1u8)))[0]).is_err());
}

#[test]
fn one_run_of_a_command_has_the_turn_and_leaves_nothing_behind() {
    let state = tempfile::tempdir().unwrap();
    let turn = |intent: u8| open(state.path(), 1, 1).turn(Intent::of(intent)).unwrap();
    let first = turn(1).unwrap();
    assert!(turn(1).is_none() && turn(2).is_some());
    drop(first);
    assert!(turn(1).is_some());
    assert_eq!(list(&open(state.path(), 1, 1).0).count(), 0);
}
