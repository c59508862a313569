//! What format 1 does in its own way. Every update opens a whole path, and no subtree is published.

use super::carry::{Hand, Removed};
use crate::gadgets::{
    Builder, Num, System,
    leaf::{AMOUNT_BITS, Index},
    merkle::Opening,
};
use lockstep_primitives::{bundle::Amount, tree::Path};

/// If `active`, requires the hash `old` at `index` under `root`. Returns the root with `new` in its place.
pub fn update(
    b: &mut Builder<impl System>,
    root: &Num,
    active: &Num,
    (index, path): (&Index, &Path),
    [old, new]: [&Num; 2],
) -> Num {
    let opening = Opening::new(b, old, &index.bits, path);
    b.zero_if("the leaf is in the tree", active, &(opening.root() - root));
    let replaced = opening.replace(b, new);
    b.select(active, &replaced, root)
}

/// [`Hand::remove`], with a range check of its own.
pub fn remove(
    hand: &mut Hand,
    b: &mut Builder<impl System>,
    [active, asset]: [&Num; 2],
    rest: Num,
    amount: Amount,
) -> Removed {
    let stated = b.uint("amount", if let Amount::Exact(amount) = amount { amount } else { 0 }, AMOUNT_BITS);
    b.zero_if("an idle stage moves nothing", &active.not(), &(&rest + &stated));
    b.zero_if("the rest has no amount", &rest, &stated);
    let amount = b.select(&rest, &hand.amount, &stated);
    hand.hold(b, active, asset);
    hand.amount = b.require_range("the hand holds enough", &(&hand.amount - &amount), AMOUNT_BITS);
    Removed { rest, stated, amount }
}
