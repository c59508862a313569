//! A chain with one sender and a pool, which makes a block each time that it is asked for its head.

use crate::{
    native::evm::mock::{self, Mock, Reply},
    network::GasPrice,
};
use alloy::{
    consensus::{SignableTransaction, Transaction, TxEip1559, TxEnvelope},
    eips::Decodable2718,
    primitives::{Address, B256, Bytes, U64, U128},
    signers::{SignerSync, local::PrivateKeySigner},
};
use serde_json::{Value, json};
use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard},
};

pub const GWEI: u128 = GasPrice::GWEI;

pub fn signer() -> PrivateKeySigner {
    PrivateKeySigner::from_bytes(&B256::repeat_byte(1)).unwrap()
}

/// Another transaction from the same key.
pub fn rival(nonce: u64, max_fee_per_gas: u128, max_priority_fee_per_gas: u128) -> TxEnvelope {
    let transaction = TxEip1559 { nonce, max_fee_per_gas, max_priority_fee_per_gas, ..Default::default() };
    let signature = signer().sign_hash_sync(&transaction.signature_hash()).unwrap();
    transaction.into_signed(signature).into()
}

pub fn tip(transaction: &TxEnvelope) -> u128 {
    transaction.max_priority_fee_per_gas().unwrap()
}

pub fn decode(params: &Value) -> TxEnvelope {
    TxEnvelope::decode_2718_exact(&params[0].as_str().unwrap().parse::<Bytes>().unwrap()).unwrap()
}

#[derive(Default)]
pub struct State {
    from: Address,
    pub head: u64,
    /// How far finality is behind.
    pub depth: u64,
    pub base: u128,
    pub balance: u128,
    pub gas: u64,
    /// The least tip that is mined, and the first block that holds anything.
    pub floor: u128,
    pub opens: u64,
    pub reverts: bool,
    pub pool: BTreeMap<u64, TxEnvelope>,
    /// By nonce, each with its block.
    pub mined: Vec<(u64, TxEnvelope)>,
    /// All that were broadcast.
    pub offered: Vec<TxEnvelope>,
}

#[derive(Clone)]
pub struct Pool(Arc<Mutex<State>>);

impl Pool {
    pub fn new() -> Self {
        let state = State {
            from: signer().address(),
            head: 100,
            base: 10 * GWEI,
            balance: 10u128.pow(21),
            gas: 80_000,
            ..Default::default()
        };
        Self(Arc::new(Mutex::new(state)))
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    /// An endpoint that is honest unless `fault` has a reply.
    pub async fn endpoint(
        &self,
        mut fault: impl FnMut(&mut State, &str, &Value) -> Option<Reply> + Send + 'static,
    ) -> Mock {
        let pool = self.clone();
        Mock::serve(move |method, params| {
            let state = &mut *pool.state();
            fault(state, method, params).unwrap_or_else(|| state.answer(method, params))
        })
        .await
    }

    pub async fn honest(&self) -> Mock {
        self.endpoint(|_, _, _| None).await
    }
}

impl State {
    pub fn mine(&mut self) {
        self.head += 1;
        let next = self.mined.len() as u64;
        let pays = |x: &TxEnvelope| x.max_fee_per_gas() >= self.base && tip(x) >= self.floor;
        if self.head >= self.opens && self.pool.get(&next).is_some_and(pays) {
            self.mined.push((self.head, self.pool.remove(&next).unwrap()));
        }
    }

    pub fn answer(&mut self, method: &str, params: &Value) -> Reply {
        let block = match method {
            "eth_getBlockByNumber" | "eth_getBlockReceipts" => mock::number(&params[0]),
            "eth_getTransactionCount" => mock::number(&params[1]),
            _ => None,
        };
        let from = self.from;
        let receipt = |(block, mined): &(u64, TxEnvelope)| {
            json!({
                "transactionHash": mined.tx_hash(), "blockNumber": U64::from(*block),
                "status": U64::from(u8::from(!self.reverts)), "gasUsed": "0x1", "logs": [],
            })
        };
        let in_block = self.mined.iter().filter(|(number, _)| Some(*number) == block);
        match method {
            "eth_getBlockByNumber" if params[1] == true => {
                let all =
                    in_block.map(|(_, x)| json!({ "hash": x.tx_hash(), "from": from, "nonce": U64::from(x.nonce()) }));
                Reply::ok(json!({ "transactions": all.collect::<Vec<_>>() }))
            }
            "eth_getBlockByNumber" => {
                self.mine();
                let mut header = mock::header(self.head - if params[0] == "latest" { 0 } else { self.depth }, 0);
                // Endpoints are compared by time. One that is far ahead of ours keeps any from seeming stale.
                header["timestamp"] = json!(U64::from(u64::MAX / 2));
                (header["baseFeePerGas"], header["gasLimit"]) = (json!(U128::from(self.base)), json!("0x3938700"));
                Reply::ok(header)
            }
            "eth_getTransactionCount" => {
                let mined = self.mined.iter().filter(|(number, _)| block.is_none_or(|block| *number <= block)).count();
                Reply::ok(U64::from(mined + if params[1] == "pending" { self.pool.len() } else { 0 }))
            }
            "eth_getBlockReceipts" => Reply::ok(in_block.map(receipt).collect::<Vec<_>>()),
            "eth_getTransactionReceipt" => {
                Reply::ok(self.mined.iter().find(|(_, x)| json!(x.tx_hash()) == params[0]).map(receipt))
            }
            "eth_getTransactionByHash" => {
                let found = self.pool.values().find(|x| json!(x.tx_hash()) == params[0]);
                Reply::ok(found.map(|x| json!({ "hash": x.tx_hash(), "from": from })))
            }
            "eth_getBalance" => Reply::ok(U128::from(self.balance)),
            "eth_estimateGas" => Reply::ok(U64::from(self.gas)),
            "eth_feeHistory" => Reply::ok(json!({ "reward": [[U128::from(GWEI)]] })),
            "eth_sendRawTransaction" => self.admit(decode(params)),
            _ => Reply::Usual,
        }
    }

    fn admit(&mut self, new: TxEnvelope) -> Reply {
        self.offered.push(new.clone());
        let outbids = |old: &TxEnvelope| {
            10 * new.max_fee_per_gas() >= 11 * old.max_fee_per_gas() && 10 * tip(&new) >= 11 * tip(old)
        };
        match self.pool.get(&new.nonce()) {
            _ if new.nonce() < self.mined.len() as u64 => Reply::error(-32000, "nonce too low"),
            Some(old) if *old == new => Reply::error(-32000, "already known"),
            Some(old) if !outbids(old) => Reply::error(-32000, "replacement transaction underpriced"),
            _ => Reply::ok(self.pool.entry(new.nonce()).insert_entry(new).get().tx_hash()),
        }
    }
}
