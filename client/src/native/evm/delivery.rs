//! The calldata that delivers batches. After the standard arguments, which are all that a proxy reads, 32 more bytes
//! name the courier: the account on the aggregator to repay.

use super::abi::Proxy;
use alloy::sol_types::SolCall;
use lockstep_primitives::{api::AccountBytes, batch::Batch, leaf::Address};

/// A call of `finalize`.
pub fn of_one(batch: &Batch, courier: AccountBytes) -> Vec<u8> {
    [Proxy::finalizeCall::new((batch.into(),)).abi_encode(), courier.into()].concat()
}

/// A call of `finalizeMany`.
pub fn of_many(batches: &[Batch], courier: AccountBytes) -> Vec<u8> {
    [Proxy::finalizeManyCall::new((batches.iter().map(Into::into).collect(),)).abi_encode(), courier.into()].concat()
}

/// The batches in a call of either kind, each with the courier that the call names.
pub fn read(input: &[u8]) -> impl Iterator<Item = (Batch, Option<Address>)> + use<> {
    let one = Proxy::finalizeCall::abi_decode(input)
        .map(|call| (call.abi_encode().len(), vec![<(Proxy::Batch,)>::from(call).0]));
    let many = |_| Proxy::finalizeManyCall::abi_decode(input).map(|call| (call.abi_encode().len(), call.batches));
    let (standard, batches) = one.or_else(many).unwrap_or_default();
    let courier = input.get(standard..).and_then(|trailer| trailer.try_into().ok()).map(Address);
    batches.into_iter().filter_map(move |batch| Some((batch.try_into().ok()?, courier)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::audit::tests::history;

    #[test]
    fn a_batch_and_its_courier_are_read_from_a_call_of_either_kind() {
        let batches = history(&[(0, 0), (1, 1), (0, 0)], 0);
        for call in [of_one(&batches[1], [7; 32]), of_many(&batches, [7; 32])] {
            let found =
                |input: &[u8], number| read(input).filter(|x| x.0.header.content.number == number).collect::<Vec<_>>();
            assert_eq!(found(&call, 2), [(batches[1].clone(), Some(Address([7; 32])))]);
            assert_eq!((found(&call, 4), found(&call[..200], 2), found(&[], 2)), (vec![], vec![], vec![]));
            // Only exactly 32 more bytes are a name.
            for other in [&call[..call.len() - 32], &call[..call.len() - 1], &[&call[..], &[7]].concat()] {
                assert_eq!(found(other, 2), [(batches[1].clone(), None)]);
            }
        }
    }
}
