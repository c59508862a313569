//! Reading the files that people write, however their editor saved them.

use crate::{Error, Result};
use std::{fs::File, io::Read, path::Path};

/// The most bytes in such a file.
pub const MAX_FILE_BYTES: u64 = 1 << 20;

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, and gives every line ending as `\n`.
pub fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|e| Error::file(path, e))?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(Error::file(path, "the file is larger than 1 MiB"));
    }
    decode(&bytes).map_err(|cause| Error::file(path, cause))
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
    use super::decode;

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
