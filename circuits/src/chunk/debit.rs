//! The debit stage: take, offer, exit, and the provider's side of a trade. No other stage lowers a balance.

use super::{
    DebitWitness,
    carry::{Carry, Hand},
    credit::Target,
    data::Data,
    receive::Received,
    steps::{Steps, head},
};
use crate::gadgets::{
    Builder, Num, System,
    leaf::{AMOUNT_BITS, Asset, Holdings, Index, NONCE_BITS, Price},
    poseidon, signature,
};
use ff::Field;
use lockstep_primitives::{
    bundle::{Head, Kind},
    leaf::{self, INDEX_BITS, PRICE_BITS},
    poseidon::Domain,
};

/// What the credit stage must do for this step.
pub struct Debited {
    /// What a trade pays the provider; otherwise 0.
    pub input: Num,
    /// The flag for an offer that is set rather than cleared, whose account to credit must be in the tree.
    pub sets_offer: Num,
}

/// The offer that the leaf has before the step, unpacked.
struct Standing {
    limit: Num,
    credit: Num,
    price: Price,
}

pub fn run(
    b: &mut Builder<impl System>,
    steps: &Steps,
    witness: &DebitWitness,
    received: &Received,
    target: &Target,
    carry: &mut Carry,
    data: &mut Data,
) -> Debited {
    let Steps { take, trade, offer, exit, take_from, offer_from, .. } = steps;
    let (signed, active, zero) = (take + offer, Num::sum([take, trade, offer, exit]), Num::zero());

    // The owner and the exit address need no range check: they are hashed apart, and only ever compared.
    let index = Index::new(b, witness.index);
    let [owner, asset, exit_lo, exit_hi] = witness.leaf.account.words().map(|word| b.witness("account", word));
    let id = poseidon::hash(b, Domain::Account, [&owner, &asset, &exit_lo, &exit_hi]);
    let old = Holdings::new(b, &witness.leaf);
    let standing = unpack_offer(b, witness, &old);
    let amount = b.uint("amount", witness.amount, AMOUNT_BITS);
    b.zero_if("only a take, a trade or an offer has an amount", &(&signed + trade).not(), &amount);

    let verify = if steps.format == 1 { signature::verify } else { signature::verify_by_ladder };
    verify(b, &signed, &owner, &carry.digest, witness.signature);
    carry.set_origin(b, &steps.starts_signed, [&owner, &zero]);
    let spare = (steps.format >= 2).then(|| spare_pair(b, trade, witness));
    let input = take_input(b, trade, &standing, target, &mut carry.hand);
    let output = sell(b, trade, witness, &standing.price, [&input, &amount], spare.as_ref());
    let (sets_offer, price) = new_price(b, [offer, trade], witness, &amount, spare);
    let pairs = [(&asset, &received.asset), (&exit_lo, &received.sender[0]), (&exit_hi, &received.sender[1])];
    let exits = pairs.into_iter().fold(exit.clone(), |so_far, (own, invoked)| {
        let equal = b.is_zero(&(own - invoked));
        b.mul(&so_far, &equal)
    });

    // Ensures that funds leave only the subtree that their own proxy pins. Liars can invent any other subtree, in
    // batches that this proxy never sees. An exit that fails moves nothing, and must be provable on an unused leaf.
    if steps.format >= 2 {
        let checked = Asset::new(b, witness.leaf.account.asset);
        b.require_equal("the asset is in range", &checked.word, &asset);
        b.zero_if("the leaf is in its asset's subtree", &(&signed + trade + &exits), &(index.chain() - &checked.chain));
    }

    let debit = b.mul(&amount, take) + &output + b.mul(&old.balance, &exits);
    let (limit, credit) = (b.mul(&amount, offer), b.mul(&target.index.value, &sets_offer));
    let left = b.require_range("the offer covers the output", &(&standing.limit - &output), AMOUNT_BITS);
    let keeps_offer = (offer + &exits).not();
    let new = Holdings {
        balance: b.require_range("the balance covers the debit", &(&old.balance - &debit), AMOUNT_BITS),
        nonce: b.require_range("the nonce does not overflow", &(&old.nonce + &signed), NONCE_BITS),
        offer: b.mul(&(standing.credit.shl(AMOUNT_BITS) + left), &keeps_offer) + credit.shl(AMOUNT_BITS) + &limit,
        price: b.mul(&old.price, &keeps_offer) + &price,
    };
    let hashes = [old.hash(b, &id), new.hash(b, &id)];
    carry.update(b, &active, &index, &witness.path, hashes.each_ref());

    // An exit names the received asset, so that it can be proved whatever the leaf holds.
    let named_asset = b.select(exit, &received.asset, &asset);
    carry.hand.add(b, &(&active - offer), &named_asset, &debit);

    // Ensures that a step of format 2 debits the account that its signers saw: its terms hold the id that was opened
    // in the tree above, and they hash to the signed digest. The id covers the asset, which needs no check of its own.
    let subject = b.mul(&(take_from + offer_from), &(&id - &named_asset)) + &named_asset;
    // The head tells the forms apart, so that neither can be proved under the other's signature or invocation.
    let forms = [
        (Kind::Take, &(take - take_from)),
        (Kind::Trade, trade),
        (Kind::Offer, &(offer - offer_from)),
        (Kind::Exit, exit),
        (Kind::TakeFrom, take_from),
        (Kind::OfferFrom, offer_from),
    ];
    let (expiry, nonce) = (b.mul(&steps.expiry, &steps.starts_signed), b.mul(&old.nonce, &signed));
    let detail = expiry.shl(Head::EXPIRY_AT) + nonce.shl(INDEX_BITS) + &index.value;
    let credit_id = b.mul(&target.id, &sets_offer);
    carry.agree(b, &active, [&head(&forms, &zero, &detail, &amount), &subject, &price, &credit_id], data);

    // Both forms publish the same change.
    let kinds = [(Kind::Take, take), (Kind::Trade, trade), (Kind::Offer, offer), (Kind::Exit, exit)];
    let change = head(&kinds, &zero, &(credit.shl(INDEX_BITS) + &index.value), &(debit + limit));
    data.push_change(b, &(&active - exit + &exits), &change);
    data.push_change(b, offer, &price);
    Debited { input, sets_offer }
}

fn unpack_offer(b: &mut Builder<impl System>, witness: &DebitWitness, old: &Holdings) -> Standing {
    let offer = witness.leaf.offer;
    let limit = b.uint("limit", offer.limit, AMOUNT_BITS);
    let (credit, price) = (Index::new(b, offer.credit).value, Price::new(b, offer.price));
    b.require_equal("the offer unpacks", &(credit.shl(AMOUNT_BITS) + &limit), &old.offer);
    b.require_equal("the price unpacks", &price.word(), &old.price);
    Standing { limit, credit, price }
}

/// Two numbers of a price's width. A trade needs them for its remainder and for what that lacks of the divisor, and an
/// offer for its price. No step is both, so one pair of range checks serves. Format 1 has a pair for each.
fn spare_pair(b: &mut Builder<impl System>, trade: &Num, witness: &DebitWitness) -> Price {
    let lack = witness.leaf.offer.price.per.wrapping_sub(witness.remainder).wrapping_sub(1);
    let of_trade = leaf::Price { give: witness.remainder, per: lack };
    Price::new(b, if trade.value().is_zero_vartime() { witness.price } else { of_trade })
}

/// If `trade`, empties the hand, which must hold what the offer asks for. Returns what was in it, or 0.
fn take_input(b: &mut Builder<impl System>, trade: &Num, standing: &Standing, target: &Target, hand: &mut Hand) -> Num {
    b.zero_if("a trade credits the offer's leaf", trade, &(&target.index.value - &standing.credit));
    hand.hold(b, trade, &target.asset.word);
    let input = b.mul(&hand.amount, trade);
    hand.amount = &hand.amount - &input;
    input
}

/// If `trade`, what the input buys at this price, rounded down. Otherwise 0.
fn sell(
    b: &mut Builder<impl System>,
    trade: &Num,
    witness: &DebitWitness,
    price: &Price,
    [input, min_output]: [&Num; 2],
    spare: Option<&Price>,
) -> Num {
    // The output needs no range check of its own: it is its minimum plus a surplus, and both have one.
    let (output, remainder) = match spare {
        Some(spare) => (b.witness("output", witness.output.into()), b.mul(&spare.give, trade)),
        None => (b.uint("output", witness.output, AMOUNT_BITS), b.uint("remainder", witness.remainder, PRICE_BITS)),
    };
    b.zero_if("only a trade has an output", &trade.not(), &output);
    // Both sides are below 2^226, so the equation holds over the integers.
    let whole = b.mul(&output, &price.per);
    b.enforce("the output is at the offer's price", input, &price.give, &(whole + &remainder));
    // Ensures that the division has one answer, and that a leaf with no offer, whose divisor is 0, sells nothing.
    let (lack, name) = (&price.per - &remainder - Num::constant(1), "the remainder is below the divisor");
    if let Some(spare) = spare {
        b.zero_if(name, trade, &(lack - &spare.per));
    } else {
        let lack = b.mul(&lack, trade);
        b.require_range(name, &lack, PRICE_BITS);
    }
    let surplus = b.mul(&(&output - min_output), trade);
    b.require_range("the output reaches its minimum", &surplus, AMOUNT_BITS);
    output
}

/// The flag for an offer that is set, and its price word, which is 0 otherwise.
fn new_price(
    b: &mut Builder<impl System>,
    [offer, trade]: [&Num; 2],
    witness: &DebitWitness,
    limit: &Num,
    spare: Option<Price>,
) -> (Num, Num) {
    let clears = b.is_zero(limit);
    let sets = b.mul(offer, &clears.not());
    let shared = spare.is_some();
    let (price, in_use) =
        spare.map_or_else(|| (Price::new(b, witness.price), sets.clone()), |pair| (pair, &sets + trade));
    b.zero_if("only an offer that is set has a price", &in_use.not(), &price.word());
    // Each side is below 2^96, so their product is 0 only if one of them is.
    let product = b.mul(&price.give, &price.per);
    let unpriced = b.is_zero(&product);
    b.zero_if("neither side of a price is zero", &sets, &unpriced);
    (sets.clone(), if shared { b.mul(&price.word(), &sets) } else { price.word() })
}
