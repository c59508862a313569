//! Holds a runtime's metadata to a released one's. Both runtimes' tests include this file.

use codec::{Compact, Decode, DecodeAll};
use polkadot_sdk::frame_support::__private::metadata::{
    RuntimeMetadata, RuntimeMetadataPrefixed,
    v15::{PalletMetadata, RuntimeMetadataV15, StorageEntryType},
};
use scale_info::{Field, TypeDef, TypeDefPrimitive, form::PortableForm};
use std::collections::BTreeSet;

/// A runtime's metadata.
pub struct Metadata(pub RuntimeMetadataV15);

impl Metadata {
    /// Reads a reply of `Metadata_metadata_at_version(15)`.
    pub fn from_reply(mut reply: &[u8]) -> Self {
        let bytes = Option::<Vec<u8>>::decode_all(&mut reply).unwrap().unwrap();
        match RuntimeMetadataPrefixed::decode_all(&mut &bytes[..]).unwrap().1 {
            RuntimeMetadata::V15(metadata) => Self(metadata),
            other => panic!("metadata of version {}", other.version()),
        }
    }

    /// Reads past one value of a type, if the input starts with one.
    pub fn skip(&self, id: u32, input: &mut &[u8]) -> Option<()> {
        use TypeDefPrimitive::*;
        match self.definition(id) {
            TypeDef::Composite(x) => x.fields.iter().try_for_each(|field| self.skip(field.ty.id, input)),
            TypeDef::Tuple(x) => x.fields.iter().try_for_each(|field| self.skip(field.id, input)),
            TypeDef::Variant(x) => {
                let index = u8::decode(input).ok()?;
                let variant = x.variants.iter().find(|variant| variant.index == index)?;
                variant.fields.iter().try_for_each(|field| self.skip(field.ty.id, input))
            }
            TypeDef::Array(x) => (0..x.len).try_for_each(|_| self.skip(x.type_param.id, input)),
            TypeDef::Sequence(x) => {
                (0..Compact::<u32>::decode(input).ok()?.0).try_for_each(|_| self.skip(x.type_param.id, input))
            }
            TypeDef::Compact(_) => Compact::<u128>::decode(input).ok().map(drop),
            TypeDef::Primitive(Bool) => bool::decode(input).ok().map(drop),
            TypeDef::Primitive(Str) => String::decode(input).ok().map(drop),
            TypeDef::Primitive(U8 | I8) => input.split_off(..1).map(drop),
            TypeDef::Primitive(U16 | I16) => input.split_off(..2).map(drop),
            TypeDef::Primitive(U32 | I32 | Char) => input.split_off(..4).map(drop),
            TypeDef::Primitive(U64 | I64) => input.split_off(..8).map(drop),
            TypeDef::Primitive(U128 | I128) => input.split_off(..16).map(drop),
            TypeDef::Primitive(U256 | I256) => input.split_off(..32).map(drop),
            TypeDef::BitSequence(_) => None,
        }
    }

    /// What this offers, and a later runtime has dropped, moved or encodes in another way. Additions are allowed.
    pub fn broken_by(&self, new: &Self) -> Vec<String> {
        let mut check = Check { old: self, new, seen: BTreeSet::new(), broken: Vec::new() };
        for pallet in &self.0.pallets {
            let kept = new.0.pallets.iter().find(|x| (&x.name, x.index) == (&pallet.name, pallet.index));
            if let Some(kept) = check.require(&pallet.name, kept) {
                check.pallet(pallet, kept);
            }
        }
        for (api, method) in self.0.apis.iter().flat_map(|api| api.methods.iter().map(move |method| (api, method))) {
            let path = format!("{}_{}", api.name, method.name);
            let methods = new.0.apis.iter().filter(|x| x.name == api.name).flat_map(|x| &x.methods);
            let mut methods = methods.filter(|x| x.name == method.name && x.inputs.len() == method.inputs.len());
            let Some(kept) = check.require(&path, methods.next()) else { continue };
            method.inputs.iter().zip(&kept.inputs).for_each(|(old, new)| check.types(&path, old.ty.id, new.ty.id));
            check.types(&path, method.output.id, kept.output.id);
        }
        let (old, new) = (self.signed_parts(), new.signed_parts());
        if check.require("the transaction extensions", (old.len() == new.len()).then_some(())).is_some() {
            old.into_iter().zip(new).for_each(|((name, old), (_, new))| check.types(name, old, new));
        }
        check.broken
    }

    /// The types that extensions add to a transaction or to its signature. A client need not know the empty ones.
    fn signed_parts(&self) -> Vec<(&str, u32)> {
        let extensions = self.0.extrinsic.signed_extensions.iter();
        let parts = extensions.flat_map(|x| [x.ty.id, x.additional_signed.id].map(|id| (x.identifier.as_str(), id)));
        parts.filter(|&(_, id)| !self.is_empty(id)).collect()
    }

    /// Whether a type encodes as no bytes, as `()` and a unit struct do alike.
    fn is_empty(&self, id: u32) -> bool {
        self.skip(id, &mut &[][..]).is_some()
    }

    fn definition(&self, id: u32) -> &TypeDef<PortableForm> {
        &self.0.types.resolve(id).unwrap().type_def
    }
}

struct Check<'a> {
    old: &'a Metadata,
    new: &'a Metadata,
    /// The pairs of types that were compared already. Calls carry calls, so the walk would not end without this.
    seen: BTreeSet<(u32, u32)>,
    broken: Vec<String>,
}

impl Check<'_> {
    fn require<T>(&mut self, path: &str, found: Option<T>) -> Option<T> {
        self.broken.extend(found.is_none().then(|| path.into()));
        found
    }

    fn pallet(&mut self, old: &PalletMetadata<PortableForm>, new: &PalletMetadata<PortableForm>) {
        let enums = |x: &PalletMetadata<PortableForm>| {
            [x.calls.as_ref().map(|x| x.ty.id), x.event.as_ref().map(|x| x.ty.id), x.error.as_ref().map(|x| x.ty.id)]
        };
        for (before, after) in enums(old).into_iter().zip(enums(new)).filter_map(|(old, new)| Some((old?, new))) {
            if let Some(after) = self.require(&old.name, after) {
                self.types(&old.name, before, after);
            }
        }
        for entry in old.storage.iter().flat_map(|storage| &storage.entries) {
            let path = format!("{}.{}", old.name, entry.name);
            let kept = new.storage.iter().flat_map(|storage| &storage.entries).find(|x| x.name == entry.name);
            match (&entry.ty, kept.map(|kept| &kept.ty)) {
                (StorageEntryType::Plain(old), Some(StorageEntryType::Plain(new))) => self.types(&path, old.id, new.id),
                (
                    StorageEntryType::Map { hashers, key, value },
                    Some(StorageEntryType::Map { hashers: new_hashers, key: new_key, value: new_value }),
                ) if hashers == new_hashers => {
                    self.types(&path, key.id, new_key.id);
                    self.types(&path, value.id, new_value.id);
                }
                _ => self.broken.push(path),
            }
        }
    }

    /// Every value of the old type must mean the same as one of the new.
    fn types(&mut self, path: &str, old: u32, new: u32) {
        if !self.seen.insert((old, new)) || (self.old.is_empty(old) && self.new.is_empty(new)) {
            return;
        }
        match (self.old.definition(old), self.new.definition(new)) {
            (TypeDef::Composite(old), TypeDef::Composite(new)) => self.fields(path, &old.fields, &new.fields),
            (TypeDef::Variant(old), TypeDef::Variant(new)) => {
                for variant in &old.variants {
                    let path = format!("{path}.{}", variant.name);
                    let kept = new.variants.iter().find(|x| (&x.name, x.index) == (&variant.name, variant.index));
                    if let Some(kept) = self.require(&path, kept) {
                        self.fields(&path, &variant.fields, &kept.fields);
                    }
                }
            }
            (TypeDef::Tuple(old), TypeDef::Tuple(new)) if old.fields.len() == new.fields.len() => {
                old.fields.iter().zip(&new.fields).for_each(|(old, new)| self.types(path, old.id, new.id));
            }
            (TypeDef::Array(old), TypeDef::Array(new)) if old.len == new.len => {
                self.types(path, old.type_param.id, new.type_param.id);
            }
            (TypeDef::Sequence(old), TypeDef::Sequence(new)) => self.types(path, old.type_param.id, new.type_param.id),
            (TypeDef::Compact(old), TypeDef::Compact(new)) => self.types(path, old.type_param.id, new.type_param.id),
            (TypeDef::Primitive(old), TypeDef::Primitive(new)) if old == new => {}
            _ => self.broken.push(path.into()),
        }
    }

    fn fields(&mut self, path: &str, old: &[Field<PortableForm>], new: &[Field<PortableForm>]) {
        if !old.iter().map(|field| &field.name).eq(new.iter().map(|field| &field.name)) {
            return self.broken.push(path.into());
        }
        for (old, new) in old.iter().zip(new) {
            let path = old.name.as_ref().map_or_else(|| path.into(), |name| format!("{path}.{name}"));
            self.types(&path, old.ty.id, new.ty.id);
        }
    }
}
