//! A call to a Substrate chain, by the names in its metadata, and the error that it may end with.

use crate::{Error, Result};
use codec::{Decode, Encode};
use subxt::{
    Metadata,
    error::DispatchError,
    ext::{scale_encode, scale_type_resolver::TypeResolver},
    transactions::StaticPayload,
};

/// A call, with its arguments already in SCALE.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Call {
    /// The pallet's name.
    pub pallet: &'static str,
    /// The call's name.
    pub name: &'static str,
    arguments: Encoded,
}

impl Call {
    /// A call with these arguments, given as a tuple.
    pub fn new(pallet: &'static str, name: &'static str, arguments: impl Encode) -> Self {
        Self { pallet, name, arguments: Encoded(arguments.encode()) }
    }

    /// A runtime that lacks the call is too old for it, which no other node or later try can mend.
    pub(crate) fn check_known(&self, metadata: &Metadata) -> Result<()> {
        let Self { pallet, name, .. } = self;
        let known = metadata.pallet_by_name(pallet).and_then(|pallet| pallet.call_variant_by_name(name));
        known.map(drop).ok_or_else(|| Error::Refused(format!("the chain's runtime has no call {pallet}.{name}")))
    }

    pub(crate) fn payload(&self) -> StaticPayload<&Encoded> {
        StaticPayload::new(self.pallet, self.name, &self.arguments)
    }
}

/// Bytes that are in SCALE already, such as a call that another carries. It decodes as all the bytes that are left.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Encoded(pub Vec<u8>);

impl Encode for Encoded {
    fn using_encoded<R, F: FnOnce(&[u8]) -> R>(&self, f: F) -> R {
        f(&self.0)
    }
}

impl Decode for Encoded {
    fn decode<I: codec::Input>(input: &mut I) -> Result<Self, codec::Error> {
        let mut bytes = vec![0; input.remaining_len()?.ok_or("the input has no known end")?];
        input.read(&mut bytes).map(|()| Self(bytes))
    }
}

impl scale_encode::EncodeAsFields for &Encoded {
    fn encode_as_fields_to<R: TypeResolver>(
        &self,
        _: &mut dyn scale_encode::FieldIter<'_, R::TypeId>,
        _: &R,
        out: &mut Vec<u8>,
    ) -> Result<(), scale_encode::Error> {
        out.extend(&self.0);
        Ok(())
    }
}

/// A failed call's error: by its name, or as the bundle's failure that it carries.
pub(crate) fn explain(error: DispatchError) -> Error {
    let DispatchError::Module(module) = &error else { return Error::Refused(error.to_string()) };
    let Ok(details) = module.details() else { return Error::Refused(error.to_string()) };
    match Decode::decode(&mut &module.bytes()[2..]) {
        Ok(failure) if details.variant.name == "Rejected" => Error::Rejected(failure),
        _ => Error::Refused(details.variant.name.clone()),
    }
}
