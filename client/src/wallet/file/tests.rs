use super::*;
use crate::Identity;
use lockstep_primitives::leaf::{Account, Leaf};
use serde_json::json;

const ADDRESS: &str = "0x5aAeb6053F3E94C9b9A09f33669435E7Ef1BeAed";
const UNLISTED: &str = "0x3333333333333333333333333333333333333333";

fn network() -> Network {
    let chain = |index: u8, name: &str, token: &str, decimals: u8| {
        let address = format!("0x{}", (index + 1).to_string().repeat(40));
        json!({ "index": index, "name": name, "rpc": [], "chainId": 1, "proxy": ADDRESS,
                "tokens": { token: address }, "decimals": { token: decimals } })
    };
    let chains = [chain(0, "A", "ALPHA", 18), chain(1, "B", "BETA", 6)];
    let file = json!({ "version": 1, "deployment": Word::from(7), "aggregator": [], "chains": chains });
    serde_json::from_value(file).unwrap()
}

fn party(seed: u8) -> Identity {
    Identity::from_seed(&[seed; 32])
}

/// Every kind of step, between two parties, in format 1.
fn sample() -> String {
    let (alice, bob) = (party(1).owner(), party(2).owner());
    format!(
        r#"expires = 1735689599
[[step]]
do = "receive"
token = "A:ALPHA"
amount = "1.5"
from = "{ADDRESS}"
[[step]]
do = "take"
token = "ALPHA"
amount = 2
owner = "{alice}"
leaf = 3
nonce = 4
[[step]]
do = "trade"
token = "B:BETA"
min = "7"
leaf = 1048576
[[step]]
do = "put"
token = "B:BETA"
amount = "1"
owner = "{bob}"
exit = "{ADDRESS}"
[[step]]
do = "pay"
token = "B:{UNLISTED}"
amount = "5 units"
to = "{ADDRESS}"
[[step]]
do = "call"
token = "B:coin"
amount = "rest"
to = "{ADDRESS}"
fallback = "{ADDRESS}"
text = "hi"
[[step]]
do = "offer"
token = "B:BETA"
limit = "9"
wants = "A:ALPHA"
price = "2.5"
owner = "{bob}"
exit = "{ADDRESS}"
leaf = 1048577
nonce = 0
[[step]]
do = "clear-offer"
token = "A:ALPHA"
owner = "{alice}"
leaf = 3
nonce = 5
"#
    )
}

/// The same in format 2.
fn named() -> String {
    sample().replace("\nnonce =", &format!("\nleaf-exit = \"{ADDRESS}\"\nnonce ="))
}

fn open(bytes: impl AsRef<[u8]>) -> Result<BundleFile> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), bytes).unwrap();
    BundleFile::read(file.path())
}

async fn plan(bytes: impl AsRef<[u8]>) -> Result<Plan> {
    open(bytes)?.resolve_offline(&network()).await
}

#[tokio::test]
async fn the_fixed_form_and_a_windows_copy_are_the_same_bundle() {
    let original = plan(sample()).await.unwrap();
    let windows = format!("\u{feff}{}", sample().replace('\n', "\r\n"));
    let windows = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [fixed(&original, &network()).unwrap().into_bytes(), windows] {
        let copy = plan(bytes).await.unwrap();
        assert_eq!((&copy.signed, &copy.parties), (&original.signed, &original.parties));
    }
}

#[tokio::test]
async fn a_signer_sees_amounts_by_its_own_network_file_and_is_warned_of_others_leaves() {
    let fixed = plan(fixed(&plan(sample()).await.unwrap(), &network()).unwrap()).await.unwrap();
    let lines = fixed.describe(&network(), Some(&party(1))).unwrap();
    assert_eq!(lines[1], format!("2. Take 2 A:ALPHA from leaf 3 at nonce 4, of owner {} (you)", party(1).owner()));
    assert_eq!(lines[4], format!("5. Pay 5 units B:{UNLISTED} to {ADDRESS}"));
    assert!(lines[6].contains("giving 2.5 B:BETA for 1 A:ALPHA"), "{}", lines[6]);
    assert_eq!(lines[8], "Expires: 2024-12-31 23:59:59 UTC");
    assert!(matches!(&fixed.cautions(&party(1))[..], [caution] if caution.contains("leaf 1048577")));
}

#[tokio::test]
async fn parties_sign_in_turn_and_a_later_edit_is_caught() {
    let mut text = named();
    for (seed, left) in [(1, 1), (2, 0)] {
        let signature = plan(&text).await.unwrap().signature(&network(), &party(seed)).unwrap();
        text = open(&text).unwrap().with_signature(&signature);
        assert_eq!(plan(&text).await.unwrap().missing().len(), left);
    }
    assert!(plan(&text).await.unwrap().signature(&network(), &party(3)).is_err());
    let error = plan(text.replace("amount = 2", "amount = 3")).await.unwrap_err().to_string();
    assert!(error.contains("line 58: this signature is not of this bundle"), "{error}");
}

#[tokio::test]
async fn a_draft_shows_whose_each_leaf_is_and_the_signature_covers_that() {
    let original = plan(named()).await.unwrap();
    let text = fixed(&original, &network()).unwrap();
    assert!(text.starts_with("version = 2\n"), "{text}");
    assert_eq!(plan(&text).await.unwrap().signed, original.signed);

    let (alice, bob) = (party(1).owner(), party(2).owner());
    let lines = original.describe(&network(), Some(&party(1))).unwrap();
    assert!(lines[1].ends_with(&format!("of owner {alice} (you) with exit address {ADDRESS}")), "{}", lines[1]);
    assert!(lines[6].contains(&format!("at nonce 0, of owner {bob} with exit address {ADDRESS}")), "{}", lines[6]);
    assert_eq!(original.cautions(&party(1)), [""; 0]);

    let exit = |address| format!("leaf-exit = \"{address}");
    for (old, new) in [(alice.to_string(), bob.to_string()), (exit(ADDRESS), exit(UNLISTED))] {
        let other = plan(named().replacen(&old, &new, 1)).await.unwrap();
        assert_ne!(other.signed.bundle.digest(Word::ZERO), original.signed.bundle.digest(Word::ZERO));
    }
}

#[tokio::test]
async fn one_step_of_format_1_stops_offline_signing() {
    let mixed = named().replace(&format!("leaf-exit = \"{ADDRESS}\"\nnonce = 0"), "nonce = 0");
    for (text, step) in [(sample(), 2), (mixed, 7)] {
        let error = plan(text).await.unwrap().signature(&network(), &party(1)).unwrap_err().to_string();
        assert!(error.contains(&format!("step {step} names its leaf by number alone, so it cannot be")), "{error}");
    }
}

#[tokio::test]
async fn a_signed_file_of_version_1_opens_as_it_was_signed() {
    let unsigned = plan(sample()).await.unwrap();
    let text = fixed(&unsigned, &network()).unwrap();
    assert!(text.starts_with("version = 1\n") && !text.contains("leaf-exit"), "{text}");
    let signature = party(1).key.sign(unsigned.signed.bundle.digest(network().deployment));
    let signed = plan(open(text).unwrap().with_signature(&signature)).await.unwrap();
    assert_eq!((signed.signed.bundle.format(), signed.missing()), (1, [party(2).owner()].into()));
}

#[tokio::test]
async fn a_leaf_of_format_1_is_confirmed_only_if_it_is_what_the_file_says() {
    let plan = plan(sample()).await.unwrap();
    let step = &plan.signed.bundle.steps[1];
    let confirms = |found: Option<Account>| {
        plan.confirm(1, step, found.map(|account| Leaf { account, ..Leaf::default() })).is_ok()
    };
    let account = Account { owner: party(1).owner(), asset: step.asset(), ..Account::default() };
    assert!(confirms(Some(account)));
    assert!(!confirms(Some(Account { owner: party(2).owner(), ..account })));
    assert!(!confirms(Some(Account { asset: Default::default(), ..account })));
    assert!(!confirms(None));
}

#[tokio::test]
async fn a_mistake_is_reported_with_its_line_and_cause() {
    let cases = [
        ("expires =", "version = 3\nexpires =", "line 1: this program reads versions 1 to 2"),
        ("expires =", "expiry =", "line 1: unknown field `expiry`"),
        ("1735689599", "\"6h\"", "line 1: `expires`: it is not fixed yet"),
        ("\"receive\"", "\"recieve\"", "line 3: `do`: \"recieve\" is not one of"),
        ("\"1.5\"", "1.5", "line 5: `amount`: write the value in quotes"),
        ("\"1.5\"", "\"1,5\"", "line 5: `amount`: \"1,5\" is not a number"),
        ("\"1.5\"", "\"1.5", "line 5: not TOML"),
        ("= 2", "=\u{a0}2", "line 10: not TOML at '\\u{a0}'"),
        ("from = \"0x5aA", "from = \"0x5AA", "line 6: `from`: the checksum"),
        ("nonce = 4\n", "", "line 7: `nonce`: it is not fixed yet"),
        ("\"ALPHA\"", "\"A:\\u001b[2J\"", "line 9: `token`: the network file lists no token \"\\u{1b}[2J\""),
        ("min = \"7\"", "min = \"7.0000001\"", "line 17: `min`: \"7.0000001\" is too precise"),
        ("min = \"7\"", "minimum = \"7\"", "line 17: `minimum`: unknown key"),
        ("leaf = 1048576", "leaf = 16777216", "line 14: step 3: a chain, a leaf index or the expiry is out of range"),
        ("\"5 units\"", "\"5\"", "line 28: `amount`: the decimals of B:0x3333"),
        ("nonce = 5\n", "nonce = 5\n[[step]]\ndo = \"pay\"\n", "line 53: a bundle has at most 8 steps"),
    ];
    for (old, new, expected) in cases {
        let error = plan(sample().replacen(old, new, 1)).await.unwrap_err().to_string();
        assert!(error.contains(expected), "{new}: {error}");
    }
}
