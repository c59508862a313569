//! Schnorr verification: the same checks as `Signature::verify`.

use super::{
    Builder, Num, System,
    curve::{self, Point},
    ladder, poseidon,
};
use crate::Fr;
use ff::{Field, PrimeField};
use lockstep_primitives::{
    Word,
    poseidon::Domain,
    signature::{SecretKey, Signature},
};
use std::sync::LazyLock;

/// Stands in where nothing is signed. Its key is usable, because the checks on a key are not conditional.
static PLACEHOLDER: LazyLock<Signature> =
    LazyLock::new(|| Signature { key: SecretKey::from_seed(&[0; 32]).public(), c: Word::ZERO, s: Word::ZERO });

/// The hash under which leaves and the voter tree name a key.
pub fn owner_of(b: &mut Builder<impl System>, key: &Point) -> Num {
    poseidon::hash(b, Domain::Owner, [&key.u, &key.v, &Num::zero(), &Num::zero()])
}

/// When the flag `required` is set, requires that the key whose hash is `owner` signed `message`.
pub fn verify(b: &mut Builder<impl System>, required: &Num, owner: &Num, message: &Num, signature: Option<Signature>) {
    check(b, [required, owner, message], signature, |b, key, signature| {
        let c = b.bits("challenge", signature.c, Fr::NUM_BITS as usize);
        b.require_at_most("the challenge is canonical", &c, &(-Fr::ONE).to_bytes_le());
        let s = curve::scalar(b, signature.s);
        let keyed = key.negated().times(b, &c);
        (Point::generator_times(b, &s).add(b, &keyed), Num::pack(&c))
    });
}

/// The same in half the constraints, for a signature that is only a witness. Its scalars need not be canonical: a
/// response of any size still takes the secret key, and a forger gains at most three tries for each hash.
pub fn verify_by_ladder(
    b: &mut Builder<impl System>,
    required: &Num,
    owner: &Num,
    message: &Num,
    signature: Option<Signature>,
) {
    check(b, [required, owner, message], signature, |b, key, signature| {
        let (keyed, c) = ladder::times(b, &key.negated(), signature.c);
        (ladder::generator_times(b, signature.s).add(b, &keyed), c)
    });
}

/// `commit` gives `s·G - c·key`, and `c`.
fn check<CS: System>(
    b: &mut Builder<CS>,
    [required, owner, message]: [&Num; 3],
    signature: Option<Signature>,
    commit: impl FnOnce(&mut Builder<CS>, &Point, Signature) -> (Point, Num),
) {
    b.scope("signature", |b| {
        let signature = signature.unwrap_or(*PLACEHOLDER);
        let key = Point::key(b, signature.key);
        let signer = owner_of(b, &key);
        b.zero_if("the key is the owner's", required, &(&signer - owner));
        let (commitment, c) = commit(b, &key, signature);
        let challenge = poseidon::hash(b, Domain::Challenge, [&commitment.u, &commitment.v, &signer, message]);
        b.zero_if("the challenge matches", required, &(challenge - c));
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checker::Checker;
    use lockstep_primitives::signature::PublicKey;

    fn broken(change: impl FnOnce(&mut Signature)) -> Option<String> {
        let mut signature = SecretKey::from_seed(&[1; 32]).sign(Word::from(11));
        change(&mut signature);
        let [plain, ladder] = [verify, verify_by_ladder].map(|verify| {
            let checker = Checker::gadget(|b| {
                let (owner, message) =
                    (b.witness("owner", signature.key.owner()), b.witness("message", Word::from(11)));
                let required = b.flag("required", true);
                verify(b, &required, &owner, &message, Some(signature));
            });
            assert_eq!(checker.broken().is_none(), signature.verify(Word::from(11)));
            checker.broken()
        });
        assert!(ladder == plain || plain.as_ref().is_some_and(|name| name.ends_with("canonical")), "{ladder:?}");
        plain
    }

    #[test]
    fn the_gadget_accepts_and_refuses_what_the_native_check_does() {
        let key = |u, v| PublicKey { u: Word::from(u), v: Word::from(v) };
        let order = Word::from_bytes(std::array::from_fn(|i| (-jubjub::Fr::one()).to_bytes()[31 - i])).unwrap().0
            + Word::from(1).0;
        assert_eq!(broken(|_| ()), None);
        assert_eq!(broken(|x| x.s = Word::from(5)).unwrap(), "signature/the challenge matches");
        assert_eq!(broken(|x| x.c = Word::from(5)).unwrap(), "signature/the challenge matches");
        assert_eq!(broken(|x| x.s = Word(order)).unwrap(), "signature/the scalar is canonical");
        assert_eq!(broken(|x| x.key = key(1, 2)).unwrap(), "signature/the key is on the curve");
        assert_eq!(broken(|x| x.key = key(0, 1)).unwrap(), "signature/the key is not of small order");
    }
}
