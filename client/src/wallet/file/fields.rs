//! The keys of one `[[step]]`, read so that each mistake names its line.

use crate::{Error, Result, text::Document};
use std::{collections::BTreeMap, fmt::Display};
use toml::{Spanned, Value};

pub(super) type Table = BTreeMap<String, Spanned<Value>>;

pub(super) struct Fields<'a> {
    pub document: &'a Document,
    pub table: &'a Spanned<Table>,
}

impl Fields<'_> {
    /// Refuses any key but `do` and these.
    pub fn allow(&self, keys: &[&str]) -> Result<()> {
        match self.table.get_ref().keys().find(|key| *key != "do" && !keys.contains(&key.as_str())) {
            Some(key) => Err(self.mistake(key, format!("unknown key; this step takes {}", keys.join(", ")))),
            None => Ok(()),
        }
    }

    pub fn optional<T>(&self, key: &str, parse: impl FnOnce(&str) -> Result<T>) -> Result<Option<T>> {
        let text = match self.table.get_ref().get(key).map(Spanned::get_ref) {
            None => return Ok(None),
            Some(Value::String(text)) => text.clone(),
            Some(Value::Integer(number)) => number.to_string(),
            // TOML has already rounded a float.
            Some(_) => return Err(self.mistake(key, "write the value in quotes")),
        };
        parse(&text).map(Some).map_err(|error| self.mistake(key, error))
    }

    pub fn required<T>(&self, key: &str, parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
        self.optional(key, parse)?.ok_or_else(|| self.mistake(key, "this step needs that key"))
    }

    pub fn number(&self, key: &str) -> Result<Option<u32>> {
        self.optional(key, |text| text.parse().map_err(|_| Error::Input(format!("{text:?} is not a 32-bit number"))))
    }

    /// A mistake at a key's line, or at the step's if the key is absent.
    pub fn mistake(&self, key: &str, cause: impl Display) -> Error {
        let span = self.table.get_ref().get(key).map_or(self.table.span(), Spanned::span);
        self.document.mistake(span, format!("`{key}`: {cause}"))
    }
}
