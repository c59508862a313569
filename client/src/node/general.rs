//! General transactions, which have no signer. They still carry a value for each of the runtime's transaction
//! extensions, and an upgrade may add to those.

use crate::{Error, Result};
use codec::Encode;
use scale_info::{PortableRegistry, TypeDef, TypeDefPrimitive};
use subxt::Metadata;

/// Format version 5, with the bit that marks a general transaction.
const GENERAL: u8 = 0x45;
/// The most types that one extension's value may be made of. The metadata is a node's word, and could be circular.
const MAX_PARTS: usize = 512;

/// The transaction that carries an encoded call. Each extension asks for nothing: it is immortal, with nonce 0, no
/// tip, and whatever is optional left out.
pub fn transaction(metadata: &Metadata, call: &[u8]) -> Result<Vec<u8>> {
    let format = metadata.extrinsic();
    let mut body = vec![GENERAL, format.transaction_extension_version_to_use_for_encoding()];
    for extension in format.transaction_extensions_to_use_for_encoding() {
        body.extend(blank(metadata.types(), extension.extra_ty()).ok_or_else(|| {
            let name = extension.identifier();
            Error::Unexpected(format!("the transaction extension {name:?} has no blank value: update this program"))
        })?);
    }
    body.extend(call);
    Ok(body.encode())
}

/// A type's value in which numbers are zero, lists are empty, and each enum has its first variant without fields.
fn blank(types: &PortableRegistry, id: u32) -> Option<Vec<u8>> {
    let (mut bytes, mut to_do) = (Vec::new(), vec![id]);
    for _ in 0..MAX_PARTS {
        let Some(id) = to_do.pop() else { return Some(bytes) };
        match &types.resolve(id)?.type_def {
            TypeDef::Composite(composite) => to_do.extend(composite.fields.iter().rev().map(|field| field.ty.id)),
            TypeDef::Tuple(tuple) => to_do.extend(tuple.fields.iter().rev().map(|field| field.id)),
            TypeDef::Array(array) => {
                to_do.extend(std::iter::repeat_n(array.type_param.id, MAX_PARTS.min(array.len as usize)));
            }
            TypeDef::Variant(all) => bytes.push(all.variants.iter().find(|variant| variant.fields.is_empty())?.index),
            TypeDef::Compact(_) | TypeDef::Sequence(_) | TypeDef::BitSequence(_) => bytes.push(0),
            TypeDef::Primitive(primitive) => bytes.resize(bytes.len() + width(primitive), 0),
        }
    }
    None
}

fn width(primitive: &TypeDefPrimitive) -> usize {
    use TypeDefPrimitive::*;
    match primitive {
        Bool | Str | U8 | I8 => 1,
        U16 | I16 => 2,
        Char | U32 | I32 => 4,
        U64 | I64 => 8,
        U128 | I128 => 16,
        U256 | I256 => 32,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::node::sample::metadata;
    use scale_info::{TypeInfo, meta_type};

    #[derive(Encode, TypeInfo)]
    enum Verify {
        Signed([u8; 64]),
        Disabled,
    }

    #[derive(TypeInfo)]
    #[expect(dead_code, reason = "only its description is used")]
    struct Circular(Box<Circular>);

    #[test]
    fn todays_extensions_give_the_released_bytes() {
        assert_eq!(transaction(&metadata([]), &[7, 9]).unwrap(), vec![0x45u8, 0, 0, 0, 0, 7, 9].encode());
    }

    #[test]
    fn one_more_extension_gets_its_blank_value() {
        let upgraded = metadata([meta_type::<(u32, Verify, Option<u64>, [u16; 2], Vec<u8>)>()]);
        let added = (0u32, Verify::Disabled, None::<u64>, [0u16; 2], Vec::<u8>::new()).encode();
        assert_ne!(Verify::Signed([0; 64]).encode()[0], added[4]);
        assert_eq!(
            transaction(&upgraded, &[7, 9]).unwrap(),
            [&[0x45, 0, 0, 0, 0], &added[..], &[7, 9]].concat().encode()
        );
    }

    #[test]
    fn an_extension_without_a_blank_value_is_named() {
        for added in [meta_type::<Result<u8, u8>>(), meta_type::<Circular>(), meta_type::<[u8; 1 << 30]>()] {
            assert!(transaction(&metadata([added]), &[]).unwrap_err().to_string().contains("Added"));
        }
    }
}
