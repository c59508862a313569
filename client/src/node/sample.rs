//! A small runtime's metadata, for tests.

use codec::{Compact, Encode};
use scale_info::{MetaType, TypeInfo, meta_type};
use subxt::{Metadata, ext::frame_metadata::v15};

/// The calls of its one pallet, `System`, whose index is 7.
#[derive(Encode, TypeInfo)]
pub enum Call {
    Sign(u32, Vec<u8>),
    Seal(u32),
}

#[derive(TypeInfo)]
#[expect(dead_code, reason = "only its description is used")]
enum Era {
    Immortal,
    Mortal(u8),
}

/// Has extensions like the aggregator's, and then one named `Added` for each of these types.
pub fn metadata<const N: usize>(added: [MetaType; N]) -> Metadata {
    let none = meta_type::<()>();
    let usual = [
        ("AuthorizeCall", none),
        ("CheckMortality", meta_type::<Era>()),
        ("CheckNonce", meta_type::<Compact<u32>>()),
        ("ChargeTransactionPayment", meta_type::<Compact<u128>>()),
    ];
    let extensions = usual.into_iter().chain(added.map(|ty| ("Added", ty)));
    let extrinsic = v15::ExtrinsicMetadata {
        version: 4,
        address_ty: meta_type::<[u8; 32]>(),
        call_ty: none,
        signature_ty: meta_type::<[u8; 64]>(),
        extra_ty: none,
        signed_extensions: extensions
            .map(|(identifier, ty)| v15::SignedExtensionMetadata { identifier, ty, additional_signed: none })
            .collect(),
    };
    let (name, value) = ("BlockHashCount", 2400u32.encode());
    let system = v15::PalletMetadata {
        name: "System",
        storage: None,
        calls: Some(meta_type::<Call>().into()),
        event: None,
        constants: vec![v15::PalletConstantMetadata { name, ty: meta_type::<u32>(), value, docs: vec![] }],
        error: None,
        index: 7,
        docs: vec![],
    };
    let enums = v15::OuterEnums { call_enum_ty: none, event_enum_ty: none, error_enum_ty: none };
    let custom = v15::CustomMetadata { map: Default::default() };
    Metadata::from_v15(v15::RuntimeMetadataV15::new(vec![system], extrinsic, none, vec![], enums, custom)).unwrap()
}
