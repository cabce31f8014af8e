//! Matching text, searching for words, and literal maps.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};

use foldhash::HashMap;
use parking_lot::RwLock;
use tripledger::oxrdf::{Literal, LiteralRef};
use tripledger::text::{LiteralMap, Spec, Token, WordIndex};

use crate::ffi::{Kind, Result, Term};
use crate::value::{self, Value, compound};
use crate::{goal, session, terms};

static MAPS: RwLock<BTreeMap<i64, Arc<LiteralMap>>> = RwLock::new(BTreeMap::new());
static NEXT_MAP: AtomicI64 = AtomicI64::new(1);
static GIVEN_TOKENS: LazyLock<RwLock<HashMap<Literal, Vec<Token>>>> =
    LazyLock::new(RwLock::default);
static HOOKED_INDEX: RwLock<Option<Arc<WordIndex>>> = RwLock::new(None);

impl From<Token> for Value {
    fn from(token: Token) -> Self {
        match token {
            Token::Integer(number) => Self::Integer(number),
            Token::Word(word) => Self::Atom(word),
            other => Self::Atom(other.to_string()),
        }
    }
}

fn token(term: Term) -> Result<Token> {
    match term.kind() {
        Kind::Integer => Ok(term.integer()?.into()),
        Kind::Atom => Ok(term.text()?.into()),
        _ => Err(term.type_error(c"atom or integer")),
    }
}

fn token_list(list: Term) -> Result<Vec<Token>> {
    list.items()?.into_iter().map(token).collect()
}

pub fn matches([query, value]: [Term; 2]) -> Result<bool> {
    Ok(goal::condition(query)?.0.matches(&terms::literal(value)?))
}

pub fn find_literals([is_hooked, spec, texts]: [Term; 3]) -> Result<bool> {
    let (view, spec) = (session::view()?, spec.text()?.parse::<Spec>()?);
    let literals = match value::flag(is_hooked)? {
        true => hooked_index().find_literals(&view, &spec)?,
        false => view.find_literals(&spec)?,
    };
    Value::list(literals.iter().map(Literal::value)).unify(texts)
}

pub fn expansions([is_hooked, spec, list]: [Term; 3]) -> Result<bool> {
    let (view, spec) = (session::view()?, spec.text()?.parse::<Spec>()?);
    let expansions = match value::flag(is_hooked)? {
        true => hooked_index().token_expansions(&view, &spec)?,
        false => view.token_expansions(&spec)?,
    };
    let pairs = expansions.iter().map(|expansion| {
        let tokens = Value::list(expansion.tokens().iter().cloned());
        compound!("-", expansion.spec().to_string(), tokens)
    });
    Value::list(pairs).unify(list)
}

pub fn tokens([text, tokens]: [Term; 2]) -> Result<bool> {
    Value::list(WordIndex::new().tokens(&Literal::from(text.text()?))).unify(tokens)
}

/// The index cannot call Prolog's hooks from its threads, so Prolog gives their results beforehand.
fn hooked_index() -> Arc<WordIndex> {
    let new = || {
        let given =
            |literal: LiteralRef<'_>| GIVEN_TOKENS.read().get(&literal.into_owned()).cloned();
        Arc::new(WordIndex::new().stop_words(|_| false).tokenizer(given))
    };
    HOOKED_INDEX.write().get_or_insert_with(new).clone()
}

pub fn has_tokens([value]: [Term; 1]) -> Result<bool> {
    let literal = terms::literal(value)?;
    Ok(GIVEN_TOKENS.read().contains_key(&literal))
}

pub fn give_tokens([value, list]: [Term; 2]) -> Result<bool> {
    let (literal, tokens) = (terms::literal(value)?, token_list(list)?);
    GIVEN_TOKENS.write().insert(literal, tokens);
    Ok(true)
}

pub fn forget_tokens([]: [Term; 0]) -> Result<bool> {
    *HOOKED_INDEX.write() = None;
    GIVEN_TOKENS.write().clear();
    Ok(true)
}

pub fn new_map([handle]: [Term; 1]) -> Result<bool> {
    let number = NEXT_MAP.fetch_add(1, Relaxed);
    MAPS.write().insert(number, Arc::default());
    handle.unify_integer(number)
}

pub fn map([handle, request, answer]: [Term; 3]) -> Result<bool> {
    let number = handle.integer()?;
    let map = MAPS.read().get(&number).cloned();
    let map = map.ok_or_else(|| handle.existence_error(c"rdf_literal_map"))?;
    let (name, arguments) = request.parts()?;
    let found: Value = match (name.as_str(), arguments.as_slice()) {
        ("destroy", []) => MAPS.write().remove(&number).is_some().into(),
        ("reset", []) => {
            map.clear();
            true.into()
        }
        ("insert", &[key, value]) => {
            (map.insert(token(key)?, token(value)?).unwrap_or(0) as u64).into()
        }
        ("delete", &[key]) => map.remove_key(token(key)?).into(),
        ("delete", &[key, value]) => map.remove(token(key)?, &token(value)?).into(),
        ("find", &[all, none]) => Value::list(map.find(&token_list(all)?, &token_list(none)?)?),
        ("size", []) => {
            let (keys, relations) = map.size();
            compound!("size", keys as u64, relations as u64)
        }
        ("all", []) => Value::list(map.keys()),
        ("key", &[key]) => match map.count(token(key)?) {
            0 => return Ok(false),
            count => (count as u64).into(),
        },
        ("prefix", [start]) => Value::list(map.keys_with_prefix(&start.text()?)),
        ("ge", [low]) => Value::list(map.keys_within(low.integer()?..)),
        ("le", [high]) => Value::list(map.keys_within(..=high.integer()?)),
        ("between", [low, high]) => Value::list(map.keys_within(low.integer()?..=high.integer()?)),
        _ => return Err(request.type_error(c"key-specifier")),
    };
    found.unify(answer)
}
