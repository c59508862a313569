//! Keeping URLs out of errors, logs and metrics. Any part of one but its host may be a key.

use alloy::transports::http::reqwest::Url;

/// The most characters of a server's text that are shown.
const LONGEST: usize = 300;
/// A shorter word of a URL is hidden only where it stands alone.
const TELLING: usize = 4;
const HIDDEN: &str = "***";
const QUOTES: [char; 2] = ['"', '`'];

/// A URL's host and port: all of it that may be shown.
pub fn host(url: &str) -> String {
    // An `@` further on means that a password with a `/`, `?` or `#` in it was taken for the host.
    let sound = |url: &Url| !url.as_str().splitn(4, '/').nth(3).is_some_and(|rest| rest.contains('@'));
    let host = Url::parse(url).ok().filter(sound).and_then(|url| {
        let host = url.host_str()?;
        Some(url.port().map_or(host.into(), |port| format!("{host}:{port}")))
    });
    host.unwrap_or_else(|| "a malformed URL".into())
}

/// Someone else's text, fit for a terminal, and without anything of `url` but its host.
///
/// A server may echo a request in part, decoded, or in another case, so this goes word by word.
pub fn text(url: &str, text: &str) -> String {
    let (host, normal) = (host(url), Url::parse(url).map(String::from).unwrap_or_default());
    let forms =
        [url, &normal].map(|form| form.split_once("://").map_or(form, |(_, rest)| rest).replacen(&host, " ", 1));
    let secret = forms.map(|form| format!("{form} {}", unescape(&form))).join(" ").to_lowercase();
    let secrets: Vec<_> = secret.split(|x: char| !x.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let tells = |word: &str| {
        let within = |part: &str, whole: &str| part == whole || (part.len() >= TELLING && whole.contains(part));
        secrets.iter().any(|secret| within(word, secret) || within(secret, word) || is_code(word))
    };

    let mut text: String = text.chars().take(LONGEST + url.len()).collect();
    for whole in [&normal, url].into_iter().filter(|whole| whole.contains("://")) {
        text = text.replace(whole, &host);
    }
    let clear = |part: &str| {
        let (mut shown, mut last) = (String::new(), String::new());
        for piece in unescape(part).split_inclusive(|x: char| !x.is_alphanumeric()) {
            let word = piece.trim_end_matches(|x: char| !x.is_alphanumeric());
            let lower = word.to_lowercase();
            // A user name and password travel in Base64, after this word.
            let hide = !word.is_empty() && (tells(&lower) || (last == "basic" && !secrets.is_empty()));
            shown.push_str(if hide { HIDDEN } else { word });
            for mark in piece[word.len()..].chars() {
                if mark.is_ascii_graphic() { shown.push(mark) } else { shown.extend(mark.escape_debug()) }
            }
            if !hide || last != "basic" || piece.ends_with(' ') {
                last = lower;
            }
        }
        shown
    };
    text.split(&host).map(clear).collect::<Vec<_>>().join(&host).chars().take(LONGEST).collect()
}

/// A parser's complaint, with each URL that it quotes cut down to its host.
pub fn quoted(complaint: &str) -> String {
    let cut = |piece: &str| match piece.trim_end_matches(QUOTES) {
        url if url.contains("://") => host(url) + &piece[url.len()..],
        _ => piece.into(),
    };
    complaint.split_inclusive(QUOTES).map(cut).collect()
}

/// Whether a word could be a key in some encoding: it is no word of a language, no number, no address and no hash.
fn is_code(word: &str) -> bool {
    let digits = word.chars().filter(char::is_ascii_digit).count();
    let named = word.starts_with("0x") && [42, 66].contains(&word.len());
    !named && (word.len() > 32 || (word.len() >= 8 && (3..word.len()).contains(&digits)))
}

/// Undoes percent-encoding.
fn unescape(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        match piece.split_at_checked(2).and_then(|(code, rest)| Some((hex::decode(code).ok()?, rest))) {
            Some((byte, rest)) => bytes.extend(byte.into_iter().chain(rest.bytes())),
            None => bytes.extend(b"%".iter().copied().chain(piece.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_sound_urls_host_is_shown() {
        for (url, shown) in [
            ("https://user:secret@rpc.example/v2/secret?key=secret#secret", "rpc.example"),
            ("http://127.0.0.1:9?key=secret", "127.0.0.1:9"),
            ("wss://RPC.example#secret", "rpc.example"),
            ("http://rpc.example\\secret", "rpc.example"),
            ("ws://[::1]:9944/secret", "[::1]:9944"),
            ("https://secret:123/secret@rpc.example", "a malformed URL"),
            ("https://user:secret/x@rpc.example", "a malformed URL"),
            ("rpc.example/secret", "a malformed URL"),
            ("secret", "a malformed URL"),
        ] {
            assert_eq!(host(url), shown, "{url}");
        }
    }

    #[test]
    fn an_echo_is_hidden_in_any_form() {
        let url = "https://me:hunter@rpc.example/v2/Open%20Sesame?key=Swordfish";
        for (echo, shown) in [
            (format!("cannot reach {url}"), "cannot reach rpc.example"),
            ("no route for /v2/open sesame".into(), "no route for /***/*** ***"),
            ("bad %2Fv2%2FOpen%20Sesame".into(), "bad /***/*** ***"),
            ("SWORDFISH has expired".into(), "*** has expired"),
            ("Sword... has expired".into(), "***... has expired"),
            ("unknown: idSwordfish".into(), "unknown: ***"),
            ("unknown: 53776f726466697368".into(), "unknown: ***"),
            ("sent Basic bWU6aHV/udGVy to us".into(), "sent Basic ***/*** to us"),
            ("block 12345678 isn't here\u{1b}[2J".into(), "block 12345678 isn't here\\u{1b}[2J"),
        ] {
            assert_eq!(text(url, &echo), shown);
        }
        assert_eq!(text("http://127.0.0.1:9?key=abc", "url (http://127.0.0.1:9/?key=abc)"), "url (127.0.0.1:9)");
        assert_eq!(text("node/Swordfish", "invalid URL node/Swordfish"), "invalid URL ***/***");
        assert_eq!(text("http://node", &"long ".repeat(999)).len(), LONGEST);
    }
}
