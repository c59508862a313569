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
use lockstep_primitives::{
    bundle::{Head, Kind},
    leaf::{INDEX_BITS, PRICE_BITS},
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

    signature::verify(b, &signed, &owner, &carry.digest, witness.signature);
    carry.set_origin(b, &steps.starts_signed, [&owner, &zero]);
    let (input, output) = sell(b, trade, witness, &standing, &amount, target, &mut carry.hand);
    let (sets_offer, price) = new_price(b, offer, witness, &amount);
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

/// If `trade`, empties the hand and prices what was in it. Returns the input and the output, or zeros.
fn sell(
    b: &mut Builder<impl System>,
    trade: &Num,
    witness: &DebitWitness,
    standing: &Standing,
    min_output: &Num,
    target: &Target,
    hand: &mut Hand,
) -> (Num, Num) {
    b.zero_if("a trade credits the offer's leaf", trade, &(&target.index.value - &standing.credit));
    hand.hold(b, trade, &target.asset.word);
    let input = b.mul(&hand.amount, trade);
    hand.amount = &hand.amount - &input;

    // Both sides are below 2^225, so the equation holds over the integers.
    let output = b.uint("output", witness.output, AMOUNT_BITS);
    let remainder = b.uint("remainder", witness.remainder, PRICE_BITS);
    b.zero_if("only a trade has an output", &trade.not(), &output);
    let whole = b.mul(&output, &standing.price.per);
    b.enforce("the output is at the offer's price", &input, &standing.price.give, &(whole + &remainder));
    let slack = b.mul(&(&standing.price.per - &remainder - Num::constant(1)), trade);
    b.require_range("the remainder is below the divisor", &slack, PRICE_BITS);
    let surplus = b.mul(&(&output - min_output), trade);
    b.require_range("the output reaches its minimum", &surplus, AMOUNT_BITS);
    (input, output)
}

/// The flag for an offer that is set, and its price word, which is 0 otherwise.
fn new_price(b: &mut Builder<impl System>, offer: &Num, witness: &DebitWitness, limit: &Num) -> (Num, Num) {
    let clears = b.is_zero(limit);
    let sets = b.mul(offer, &clears.not());
    let price = Price::new(b, witness.price);
    b.zero_if("only an offer that is set has a price", &sets.not(), &price.word());
    let product = b.mul(&price.give, &price.per);
    let unpriced = b.is_zero(&product);
    b.zero_if("neither side of a price is zero", &sets, &unpriced);
    (sets, price.word())
}
