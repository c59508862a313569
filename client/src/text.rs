//! Reading the files that people write, however their editor saved them.

use crate::{Error, Result};
use serde::de::DeserializeOwned;
use std::{
    fmt::Display,
    fs::{self, File},
    io::{Read, Write},
    ops::Range,
    path::{Path, PathBuf},
};

/// The most bytes in such a file.
pub const MAX_FILE_BYTES: u64 = 1 << 20;

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, and gives every line ending as `\n`.
pub fn read(path: &Path) -> Result<String> {
    read_from(File::open(path).map_err(|error| Error::file(path, error))?, path)
}

/// Like [`read`], from any source. `path` names it in errors.
pub fn read_from(source: impl Read, path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    source.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(|error| Error::file(path, error))?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(Error::file(path, "the file is larger than 1 MiB"));
    }
    decode(&bytes).map_err(|cause| Error::file(path, cause))
}

/// Writes a file whole, so that a failure leaves its old content.
pub fn write(path: &Path, text: impl AsRef<[u8]>) -> Result<()> {
    let scratch = path.with_added_extension(format!("{:08x}.part", rand::random::<u32>()));
    let replace = || {
        let mut file = File::create_new(&scratch)?;
        file.write_all(text.as_ref())?;
        file.sync_all()?;
        fs::rename(&scratch, path)
    };
    replace().map_err(|error| {
        let _ = fs::remove_file(&scratch);
        Error::file(path, error)
    })
}

/// Text that is safe for a terminal: control, invisible and direction characters are written as escapes.
pub fn plain(text: &str) -> String {
    let show = |x: char| if matches!(x, '"' | '\'' | '\\') { x.to_string() } else { x.escape_debug().to_string() };
    text.chars().map(show).collect()
}

/// A TOML file, which can name the line of a mistake.
pub(crate) struct Document {
    path: PathBuf,
    pub text: String,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self { path: path.into(), text: read(path)? })
    }

    pub fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        toml::from_str(&self.text).map_err(|error| {
            let (cause, span) = (error.message().trim().replace('\n', "; "), error.span().unwrap_or_default());
            // For bad syntax, name the character, which may be invisible. The whole line could hold an API key.
            let syntax = self.text.parse::<toml::Table>().is_err();
            match self.text.get(span.start..).and_then(|rest| rest.chars().next()).filter(|_| syntax) {
                Some(found) => self.mistake(span, format!("not TOML at {found:?}: {cause}")),
                None => self.mistake(span, cause),
            }
        })
    }

    /// The file, and the line at which a span starts.
    pub fn place(&self, span: Range<usize>) -> String {
        let line = self.text.bytes().take(span.start).filter(|&byte| byte == b'\n').count() + 1;
        format!("{}: line {line}", self.path.display())
    }

    pub fn mistake(&self, span: Range<usize>, cause: impl Display) -> Error {
        Error::Input(format!("{}: {}", self.place(span), plain(&crate::redact::quoted(&cause.to_string()))))
    }
}

fn decode(bytes: &[u8]) -> Result<String, String> {
    let wide = |unit: fn([u8; 2]) -> u16| match bytes.as_chunks() {
        (units, []) => String::from_utf16(&units.iter().copied().map(unit).collect::<Vec<_>>()).ok(),
        _ => None,
    };
    // Without a mark, UTF-16 shows in the zero half of its first character, which in our formats is ASCII.
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => wide(u16::from_le_bytes).ok_or("the file is not valid UTF-16")?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => wide(u16::from_be_bytes).ok_or("the file is not valid UTF-16")?,
        _ => String::from_utf8(bytes.to_vec()).map_err(|error| {
            let line = bytes[..error.utf8_error().valid_up_to()].iter().filter(|&&byte| byte == b'\n').count() + 1;
            format!("line {line} is not UTF-8; save the file as UTF-8")
        })?,
    };
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

#[cfg(test)]
mod tests {
    use super::{decode, plain};

    #[test]
    fn control_and_direction_characters_cannot_reach_a_terminal() {
        assert_eq!(plain("é \"x\"\u{1b}[2J\n\u{202e}"), r#"é "x"\u{1b}[2J\n\u{202e}"#);
    }

    #[test]
    fn marks_line_endings_and_utf16_read_the_same() {
        let plain = "a = \"é\"\nb = 2\n";
        for text in [plain.to_owned(), format!("\u{feff}{plain}"), plain.replace('\n', "\r\n")] {
            assert_eq!(decode(text.as_bytes()).unwrap(), plain);
            for unit in [u16::to_le_bytes, u16::to_be_bytes] {
                assert_eq!(decode(&text.encode_utf16().flat_map(unit).collect::<Vec<_>>()).unwrap(), plain);
            }
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_with_its_line() {
        assert!(decode(b"a = 1\nb = \"\xe9\"\n").unwrap_err().starts_with("line 2 is not UTF-8"));
    }
}
