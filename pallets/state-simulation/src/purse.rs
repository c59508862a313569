//! Where fees go (R10). Income enters the reserve, and nothing is paid or set aside except out of that.

use crate::{pricing::Pricing, *};
use frame_support::traits::tokens::Preservation;
use lockstep_primitives::batch::MAX_BATCH_BUNDLES;

/// The most batches for which a chain's couriers wait to be repaid. Older dues pass to the next batch.
pub const MAX_DUES: u32 = 2 * MAX_AT_RISK;
const DAY: u128 = 86_400;

/// What a bundle costs, and what was paid for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Bill {
    /// Its own cost.
    pub cost: u128,
    /// What entered the reserve for it.
    pub paid: u128,
    /// The value of the fee that its proxy keeps for the producer.
    pub collected: u128,
}

/// The bundles that are in no batch yet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct Tab {
    /// The sum of their bills.
    pub bill: Bill,
    /// The chains that they touch.
    pub touched: ChainSet,
    /// When the first of them was simulated.
    pub since: u64,
}

impl Bill {
    pub(crate) fn combine(self, other: Self, by: fn(u128, u128) -> u128) -> Self {
        let (cost, paid, collected) =
            (by(self.cost, other.cost), by(self.paid, other.paid), by(self.collected, other.collected));
        Self { cost, paid, collected }
    }
}

impl<T: Config> Pallet<T> {
    /// Whether the waiting bundles pay for a batch, fill one, or have waited long enough.
    pub fn worth_sealing() -> bool {
        let (waiting, pricing) = (Self::unsealed(), Prices::<T>::get());
        let waited = || Self::time() >= OpenTab::<T>::get().since.saturating_add(pricing.sharing.longest_wait.into());
        waiting > 0
            && (waiting >= MAX_BATCH_BUNDLES.into()
                || waited()
                || Self::shortfall(&pricing, ChainSet::default(), 0) == 0)
    }

    /// What the waiting bundles would lack to pay for their batch, with one more that has paid nothing yet.
    pub(crate) fn shortfall(pricing: &Pricing, touched: ChainSet, cost: u128) -> u128 {
        let Tab { bill, touched: so_far, .. } = OpenTab::<T>::get();
        let cost = bill.cost.saturating_add(cost).saturating_add(Self::overhead(pricing, so_far | touched));
        cost.saturating_sub(bill.paid.saturating_add(bill.collected))
    }

    /// Adds the next bundle to the tab.
    pub(crate) fn enter(bill: Bill, touched: ChainSet) {
        let old =
            if Self::unsealed() == 0 { Tab { since: Self::time(), ..Tab::default() } } else { OpenTab::<T>::get() };
        OpenTab::<T>::put(Tab {
            bill: old.bill.combine(bill, u128::saturating_add),
            touched: old.touched | touched,
            ..old
        });
        Reserve::<T>::mutate(|reserve| reserve.saturating_accrue(bill.paid));
    }

    /// Takes a new batch's bundles off the tab, and sets aside what its couriers will spend.
    ///
    /// The producer will get the invocations' fees in coin, so it advances what the batch lacks, up to their value.
    /// `advance` moves that to the pot, and returns how much it could.
    pub(crate) fn fund(
        number: BatchNumber,
        (bill, off_chain): (Bill, u128),
        allowances: &[(Chain, u128)],
        advance: impl FnOnce(u128) -> u128,
    ) {
        let left = OpenTab::<T>::take();
        if Self::unsealed() > 0 {
            OpenTab::<T>::put(Tab { bill: left.bill.combine(bill, u128::saturating_sub), ..left });
        }
        let wanted = allowances.iter().map(|&(_, allowance)| allowance).fold(0, u128::saturating_add);
        let advanced = advance(wanted.saturating_add(off_chain).saturating_sub(bill.paid).min(bill.collected));
        let mut reserve = Reserve::<T>::get().saturating_add(advanced);
        let share = sp_runtime::Perquintill::from_rational(reserve.min(wanted), wanted);
        for &(chain, allowance) in allowances {
            let due = share.mul_floor(allowance).min(reserve);
            reserve.saturating_reduce(due);
            if due > 0 {
                Dues::<T>::mutate(chain, |dues| {
                    if let Ok(Some((_, oldest))) = dues.force_insert_keep_right(dues.len(), (number, due)) {
                        dues.iter_mut().take(1).for_each(|(_, next)| next.saturating_accrue(oldest));
                    }
                });
            }
        }
        Reserve::<T>::put(reserve);
        Self::deposit_event(Event::Funded { number, advanced, wanted });
    }

    /// Repays whoever a quorum says brought a batch to a chain. With no courier, its due returns to the reserve.
    pub fn repay(chain: Chain, number: BatchNumber, courier: Option<AccountId32>) {
        let due = Dues::<T>::mutate(chain, |dues| {
            dues.iter().position(|&(other, _)| other == number).map(|place| dues.remove(place).1)
        });
        Reserve::<T>::mutate(|reserve| reserve.saturating_accrue(due.unwrap_or(0)));
        if let Some((due, courier)) = due.or_else(|| Self::note_recorded(chain, number)).zip(courier) {
            let amount = Self::pay(&courier, due);
            Self::deposit_event(Event::Repaid { chain, number, courier, amount });
        }
    }

    /// Pays as much of an amount as the reserve holds, and returns that. An empty reserve stops nothing.
    pub fn pay(account: &AccountId32, amount: u128) -> u128 {
        let amount = amount.min(Reserve::<T>::get());
        let paid = T::Currency::transfer(&T::Pot::get(), account, amount, Preservation::Preserve).unwrap_or(0);
        Reserve::<T>::mutate(|reserve| reserve.saturating_reduce(paid));
        paid
    }

    /// Stops paying for a chain that is frozen or retired.
    pub fn close(chain: Chain) {
        Prices::<T>::mutate(|pricing| pricing.of_mut(chain).1.gas_price = 0);
        let dues = Dues::<T>::take(chain).into_iter().map(|(_, due)| due);
        Reserve::<T>::mutate(|reserve| *reserve = dues.fold(*reserve, u128::saturating_add));
    }

    /// How much of a chain's subsidy is left. It refills evenly over a day.
    pub fn subsidy_left(chain: Chain, Rate { subsidy, .. }: Rate) -> u128 {
        let (spent, at) = Subsidies::<T>::get(chain);
        let refilled = subsidy.saturating_mul(Self::time().saturating_sub(at).into()) / DAY;
        subsidy.saturating_sub(spent.saturating_sub(refilled))
    }

    /// Spends so much of a chain's subsidy, if it has that much.
    pub(crate) fn subsidise(chain: Chain, rate: Rate, amount: u128) -> bool {
        let left = Self::subsidy_left(chain, rate).checked_sub(amount);
        left.map(|left| Subsidies::<T>::insert(chain, (rate.subsidy.saturating_sub(left), Self::time()))).is_some()
    }
}
