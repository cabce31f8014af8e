//! The tokens that a server knows, and the header that carries one.

use std::fs::File;
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use foldhash::HashMap;
use sha2::{Digest, Sha256};

use super::Options;
use super::access::{Access, Caller};
use super::options::Token;
use crate::error::{Error, Result};

const ONE_WORD: &str = "one word of visible ASCII characters";

/// Tokens are found by their digests, so that the time taken tells nothing about a token.
#[derive(Default)]
pub(super) struct Tokens(HashMap<[u8; 32], Caller>);

fn is_word(token: &str) -> bool {
    !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic())
}

fn read(path: &Path) -> Result<String> {
    let file = File::open(path).map_err(Error::io("read", path))?;
    crate::encoding::read_text(&path.display().to_string(), file)
}

impl Tokens {
    pub fn load(options: &Options) -> Result<Self> {
        let mut tokens = Self::default();
        if let Some(token) = &options.token {
            let token = match token {
                Token::Given(token) => token.clone(),
                Token::InFile(path) => read(path)?.trim().to_owned(),
            };
            if !is_word(&token) {
                return Err(Error::invalid("the token", format!("it must be {ONE_WORD}")));
            }
            tokens.add(&token, Caller::with_token(None, Access::Administer));
        }
        if let Some(path) = &options.named_tokens {
            for (number, line) in (1..).zip(read(path)?.lines().map(str::trim)) {
                let place = || format!("{}:{number}", path.display());
                tokens.add_line(line).map_err(|problem| Error::invalid(place(), problem))?;
            }
        }
        Ok(tokens)
    }

    /// Returns whether the token is new.
    fn add(&mut self, token: &str, caller: Caller) -> bool {
        self.0.insert(Sha256::digest(token).into(), caller).is_none()
    }

    /// No error quotes the line, because any word of a bad line may be a secret.
    fn add_line(&mut self, line: &str) -> Result<(), String> {
        if line.is_empty() || line.starts_with('#') {
            return Ok(());
        }
        let form = "write a name, then `read`, `write` or `admin`, and then the token";
        let (rest, token) = line.rsplit_once(char::is_whitespace).ok_or(form)?;
        let (name, access) = rest.trim_end().rsplit_once(char::is_whitespace).ok_or(form)?;
        let access = match access {
            "read" => Access::Read,
            "write" => Access::Write,
            "admin" | "administer" => Access::Administer,
            _ => return Err(form.to_owned()),
        };
        // Two lines that have run together would make a name of the first one's token.
        let mut words = name.split_whitespace().skip(1);
        if words.any(|word| matches!(word, "read" | "write" | "admin" | "administer"))
            || name.contains(char::is_control)
        {
            return Err(format!("{form}, on a line of their own"));
        }
        if !is_word(token) {
            return Err(format!("the token must be {ONE_WORD}"));
        }
        let caller = Caller::with_token(Some(name.trim_end()), access);
        if self.add(token, caller) { Ok(()) } else { Err("this token is given twice".to_owned()) }
    }

    /// Whose token the value of an `Authorization` header has. With `Basic` the token is the password,
    /// or the user if there is no password.
    pub fn find(&self, authorization: &[u8]) -> Option<&Caller> {
        let (scheme, given) = str::from_utf8(authorization).ok()?.split_once(' ')?;
        let digest = if scheme.eq_ignore_ascii_case("bearer") {
            Sha256::digest(given.trim())
        } else if scheme.eq_ignore_ascii_case("basic") {
            let pair = STANDARD.decode(given.trim()).ok()?;
            let (user, password) = pair.split_at(pair.iter().position(|&byte| byte == b':')?);
            Sha256::digest(if password.len() > 1 { &password[1..] } else { user })
        } else {
            return None;
        };
        self.0.get(&digest[..])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_may_have_spaces_and_a_bad_line_is_not_quoted() {
        let mut tokens = Tokens::default();
        tokens.add_line("Zoë de Wit \twrite  se:same").unwrap();
        let basic = |pair| format!("basic {}", STANDARD.encode(pair));
        for header in ["Bearer se:same".to_owned(), basic("x:se:same"), basic(":se:same")] {
            let caller = tokens.find(header.as_bytes()).unwrap();
            assert_eq!(
                (caller.name.as_deref(), caller.access),
                (Some("Zoë de Wit"), Access::Write)
            );
        }
        assert!(tokens.find(basic("se:same").as_bytes()).is_none());
        for line in [
            "secret",
            "read secret",
            "jan secret read",
            "jan read secreté",
            "jan read secret piet read other",
            "jan read se:same",
        ] {
            let problem = tokens.add_line(line).unwrap_err();
            assert!(!problem.contains("secret") && !problem.contains("same"), "{problem}");
        }
    }
}
