//! Which steps a slot holds, and where it stands in its bundle.

use super::Slot;
use crate::{
    Fr,
    gadgets::{Builder, Num, System},
};
use lockstep_primitives::bundle::{Head, Kind, TIME_BITS};

/// A flag for each kind of step, and for the slot's place in its bundle.
pub struct Steps {
    /// The circuit's format.
    pub format: u8,
    pub receive: Num,
    /// A take of either form.
    pub take: Num,
    pub trade: Num,
    /// An offer of either form.
    pub offer: Num,
    pub exit: Num,
    pub put: Num,
    pub pay: Num,
    pub call: Num,
    /// The take is one that names its leaf's account.
    pub take_from: Num,
    /// Likewise the offer.
    pub offer_from: Num,
    /// The bundle began in an earlier slot.
    pub continues: Num,
    /// The bundle's first step is this slot's take or offer.
    pub starts_signed: Num,
    /// The bundle's last step is in this slot.
    pub ends: Num,
    /// The bundle's expiry in its first slot, and 0 in the others.
    pub expiry: Num,
}

impl Steps {
    pub fn new(b: &mut Builder<impl System>, format: u8, slot: &Slot, continues: &Num, time: &Num) -> Self {
        use Kind::*;
        let flags =
            [Receive, Take, Trade, Offer, Exit, Put, Pay, Call].map(|kind| b.flag("kind", slot.kinds.contains(&kind)));
        // Each is 0 or 1. "One step debits" counts them too, so at most one form of one step is set, and `take` and
        // `offer` stay flags. Every rule for a take or an offer thus holds for both of its forms.
        let [take_from, offer_from] = [TakeFrom, OfferFrom]
            .map(|kind| if format >= 2 { b.flag("kind", slot.kinds.contains(&kind)) } else { Num::zero() });
        let any = Num::sum(&flags) + &take_from + &offer_from;
        let [receive, take, trade, offer, exit, put, pay, call] = flags;
        let (take, offer) = (take + &take_from, offer + &offer_from);
        b.require_flag("one step debits", &Num::sum([&take, &trade, &offer, &exit]));
        b.require_flag("one step credits", &Num::sum([&put, &trade, &offer]));
        b.require_flag("one step pays out", &(&pay + &call));
        b.zero_if("a receive comes first", &receive, continues);
        b.zero_if("an exit follows a receive", &exit, &receive.not());

        let starts_signed = b.mul(&(continues + &receive).not(), &(&take + &offer));
        let starts = &receive + &starts_signed;
        let ends = b.flag("ends", slot.ends);
        b.zero_if("a bundle starts with a receive, a take or an offer", &(continues + &starts).not(), &(any + &ends));

        let expiry = b.uint("expiry", u128::from(slot.expiry), TIME_BITS);
        b.zero_if("only the first step has an expiry", &starts.not(), &expiry);
        let time_left = b.mul(&(&expiry - time), &starts);
        b.require_range("the bundle has not expired", &time_left, TIME_BITS);

        Self {
            format,
            receive,
            take,
            trade,
            offer,
            exit,
            put,
            pay,
            call,
            take_from,
            offer_from,
            continues: continues.clone(),
            starts_signed,
            ends,
            expiry,
        }
    }

    /// The flag for a bundle that goes on in the next slot.
    pub fn unfinished(&self) -> Num {
        Num::sum([&self.continues, &self.receive, &self.starts_signed]) - &self.ends
    }
}

/// A head word. At most one of the kinds' flags is set, and the other fields are within their widths.
pub fn head(kinds: &[(Kind, &Num)], rest: &Num, detail: &Num, amount: &Num) -> Num {
    let kind = kinds.iter().fold(Num::zero(), |sum, &(kind, flag)| sum + flag * Fr::from(kind as u64));
    kind.shl(Head::KIND_AT) + rest.shl(Head::REST_AT) + detail.shl(Head::DETAIL_AT) + amount
}
