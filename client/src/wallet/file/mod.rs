//! Bundle files: TOML that a person writes, and that its parties sign in turn. `docs/bundles.md` gives the format.
//!
//! A file may leave leaves, nonces, offers and the expiry to be looked up. [`fixed`] writes them all out, with
//! tokens by address and amounts in the smallest unit, so that the result means the same to everyone, offline.

mod fields;
mod render;
mod steps;
#[cfg(test)]
mod tests;
mod v1;

pub use render::fixed;

use super::{Plan, time};
use crate::{Client, Error, Network, Result, text::Document};
use alloy::primitives::Bytes;
use codec::{DecodeAll, Encode};
use fields::{Fields, Table};
use lockstep_primitives::{
    BoundedVec, Word,
    bundle::{Bundle, FORMAT, MAX_STEPS, NEVER, SignedBundle},
    signature::Signature,
};
use serde::Deserialize;
use std::path::Path;
use toml::{Spanned, Value};

/// The lifetime of a bundle whose file gives none.
const LIFETIME: &str = "6h";

/// A bundle file that is valid TOML.
pub struct BundleFile {
    document: Document,
    layout: Layout,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Layout {
    /// The format of its steps.
    version: Option<Spanned<u32>>,
    deployment: Option<Spanned<Word>>,
    expires: Option<Spanned<Value>>,
    step: Vec<Spanned<Table>>,
    #[serde(default)]
    signature: Vec<SignatureEntry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SignatureEntry {
    bytes: Spanned<Bytes>,
}

impl BundleFile {
    /// Reads one.
    pub fn read(path: &Path) -> Result<Self> {
        let document = Document::read(path)?;
        let layout: Layout = document.parse()?;
        if let Some(version) = layout.version.as_ref().filter(|x| !(1..=FORMAT.into()).contains(x.get_ref())) {
            return Err(document.mistake(version.span(), format!("this program reads versions 1 to {FORMAT}")));
        }
        Ok(Self { document, layout })
    }

    /// The bundle, with what the file leaves open looked up, and its owners confirmed.
    pub async fn resolve(&self, client: &Client) -> Result<Plan> {
        self.plan(&client.network, Some(client)).await
    }

    /// The bundle, from the file and the network file alone. Nothing may be left open.
    pub async fn resolve_offline(&self, network: &Network) -> Result<Plan> {
        self.plan(network, None).await
    }

    /// The file's text, with one more signature.
    pub fn with_signature(&self, signature: &Signature) -> String {
        format!("{}\n{}", self.document.text.trim_end(), signature_entry(signature))
    }

    /// The file and line of the step that a rejection names.
    pub fn locate(&self, error: &Error) -> Option<String> {
        let Error::Rejected(failure) = error else { return None };
        Some(self.document.place(self.layout.step.get(usize::from(failure.step))?.span()))
    }

    async fn plan(&self, network: &Network, client: Option<&Client>) -> Result<Plan> {
        let (document, layout) = (&self.document, &self.layout);
        if let Some(named) = layout.deployment.as_ref().filter(|named| *named.get_ref() != network.deployment) {
            return Err(document.mistake(named.span(), "the bundle is for another network than the network file's"));
        }
        if let Some(extra) = layout.step.get(MAX_STEPS as usize) {
            return Err(document.mistake(extra.span(), format!("a bundle has at most {MAX_STEPS} steps")));
        }
        let mut reader = steps::Reader::new(network, client, !layout.signature.is_empty());
        for table in &layout.step {
            reader.read(&Fields { document, table }).await?;
        }
        let bundle = Bundle::new(self.expiry(client).await?, reader.steps).map_err(|failure| {
            document.mistake(layout.step.get(usize::from(failure.step)).map_or(0..0, Spanned::span), failure)
        })?;
        let signatures = self.signatures(bundle.digest(network.deployment))?;
        Ok(Plan { signed: SignedBundle { bundle, signatures }, parties: reader.parties, tokens: reader.tokens })
    }

    async fn expiry(&self, client: Option<&Client>) -> Result<u64> {
        let span = self.layout.expires.as_ref().map_or(0..0, Spanned::span);
        let mistake = |cause: &str| self.document.mistake(span.clone(), format!("`expires`: {cause}"));
        let lifetime = match self.layout.expires.as_ref().map(Spanned::get_ref) {
            Some(&Value::Integer(time)) => {
                return u64::try_from(time).ok().filter(|&x| x <= NEVER).ok_or_else(|| mistake("it is out of range"));
            }
            Some(Value::String(text)) if text == "never" => return Ok(NEVER),
            Some(Value::String(text)) if text.parse::<u64>().is_ok() => {
                return Err(mistake("a duration needs a unit, as in \"6h\", and a Unix time has no quotes"));
            }
            Some(Value::String(text)) => text,
            Some(_) => return Err(mistake("expected a duration such as \"6h\", a Unix time, or \"never\"")),
            None => LIFETIME,
        };
        let lifetime = time::parse_duration(lifetime).map_err(|error| mistake(&error.to_string()))?;
        let client = client.ok_or_else(|| mistake(steps::NOT_FIXED))?;
        Ok(client.aggregator.overview().await?.time.saturating_add(lifetime).min(NEVER))
    }

    fn signatures(&self, digest: Word) -> Result<BoundedVec<Signature, lockstep_primitives::ConstU32<MAX_STEPS>>> {
        let mut signatures = BoundedVec::new();
        for SignatureEntry { bytes } in &self.layout.signature {
            let mistake = |cause| self.document.mistake(bytes.span(), cause);
            let signature = Signature::decode_all(&mut &bytes.get_ref()[..]).ok().filter(|x| x.verify(digest));
            let signature =
                signature.ok_or_else(|| mistake("this signature is not of this bundle: was the file changed?"))?;
            signatures.try_push(signature).map_err(|_| mistake("there are more signatures than a bundle can use"))?;
        }
        Ok(signatures)
    }
}

fn signature_entry(signature: &Signature) -> String {
    format!("\n[[signature]]\nbytes = \"0x{}\"\n", hex::encode(signature.encode()))
}
