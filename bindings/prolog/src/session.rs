//! What each thread or engine reads and writes: the store itself, a transaction, or the past.

use std::collections::BTreeMap;
use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, AtomicUsize, Ordering::Relaxed};

use parking_lot::{Mutex, RwLock};
use tripledger::View;

use crate::change::{self, Change, Effects, Message};
use crate::database;
use crate::errors::refuse;
use crate::ffi::{self, Kind, Result, Term};
use crate::value::{self, Value, Values, compound};

/// Each level of logged transactions takes room on the C stack at the commit.
const MAX_DEPTH: usize = 1000;

/// What a transaction goes back to if it is not committed.
struct Savepoint {
    changes: usize,
    applied: usize,
    view: Option<View>,
    past: Option<View>,
    /// It runs on a snapshot, and so is never committed.
    is_trial: bool,
    /// Those taken in it, which end with it.
    snapshots: Vec<i64>,
}

#[derive(Default)]
struct Session {
    /// One for each open transaction, the outermost first.
    savepoints: Vec<Savepoint>,
    changes: Vec<Change>,
    /// What the transactions see, once it has all changes. It has the first `applied` of them, and
    /// gets the rest only when something is read.
    view: Option<View>,
    applied: usize,
    generation: u64,
    /// The state that `rdf_at/2` reads.
    past: Option<View>,
    /// What the monitors are still to be told.
    events: Vec<Value>,
}

/// Only those that are in use. They are kept by Prolog's number, since engines share threads.
static SESSIONS: RwLock<BTreeMap<c_int, Arc<Mutex<Session>>>> = RwLock::new(BTreeMap::new());
static IN_USE: AtomicUsize = AtomicUsize::new(0);
static SNAPSHOTS: Mutex<BTreeMap<i64, View>> = Mutex::new(BTreeMap::new());
static NEXT_SNAPSHOT: AtomicI64 = AtomicI64::new(1);

fn current() -> Option<Arc<Mutex<Session>>> {
    if IN_USE.load(Relaxed) == 0 {
        return None;
    }
    SESSIONS.read().get(&ffi::engine()).cloned()
}

/// `work` must not call Prolog, which could come back here.
fn with_session<T>(work: impl FnOnce(&mut Session) -> T) -> T {
    let session = current().unwrap_or_else(|| {
        IN_USE.fetch_add(1, Relaxed);
        SESSIONS.write().entry(ffi::engine()).or_default().clone()
    });
    let mut session = session.lock();
    let result = work(&mut session);
    if session.savepoints.is_empty() && session.past.is_none() && session.events.is_empty() {
        remove();
    }
    result
}

fn remove() {
    if SESSIONS.write().remove(&ffi::engine()).is_some() {
        IN_USE.fetch_sub(1, Relaxed);
    }
}

/// Ends the session of a thread that exits, even if that is inside a transaction.
pub fn discard() {
    if current().is_some() {
        with_session(|session| session.roll_back_to(0));
        remove();
    }
}

impl Session {
    fn view(&mut self) -> tripledger::Result<View> {
        if let Some(past) = &self.past {
            return Ok(past.clone());
        }
        let Some(view) = &mut self.view else { return Ok(database::view()) };
        if self.applied < self.changes.len() {
            *view = view.what_if(|tx| {
                change::apply(tx, &self.changes[self.applied..], &mut Effects::default())?;
                Ok(View::clone(tx))
            })?;
            self.applied = self.changes.len();
        }
        Ok(view.clone())
    }

    fn pop(&mut self) -> Option<Savepoint> {
        let savepoint = self.savepoints.pop()?;
        savepoint.snapshots.iter().for_each(|number| _ = SNAPSHOTS.lock().remove(number));
        Some(savepoint)
    }

    fn roll_back_to(&mut self, depth: usize) {
        while self.savepoints.len() > depth
            && let Some(savepoint) = self.pop()
        {
            self.changes.truncate(savepoint.changes);
            (self.applied, self.view, self.past) =
                (savepoint.applied, savepoint.view, savepoint.past);
        }
    }
}

/// What a goal of this thread sees.
#[inline]
pub fn view() -> Result<View> {
    match current() {
        None => Ok(database::view()),
        Some(session) => {
            let view = session.lock().view();
            Ok(view?)
        }
    }
}

/// Whether changes go to a transaction, and not to the store. The past takes none.
pub fn is_in_transaction() -> Result<bool> {
    let Some(session) = current() else { return Ok(false) };
    let session = session.lock();
    if session.past.is_some() {
        return Err(refuse("modify", "rdf_at/2 reads the past, which cannot be changed"));
    }
    Ok(!session.savepoints.is_empty())
}

/// Adds changes to the open transaction.
pub fn add(changes: Vec<Change>) {
    with_session(|session| session.changes.extend(changes));
}

/// How a transaction has ended.
pub enum Ended {
    /// It is nested or on a snapshot. The flag says whether it has passed any changes on.
    Inner(bool),
    /// These are to be committed.
    Outermost(Vec<Change>, Option<Message>),
}

/// Ends the innermost transaction, whose goal has succeeded.
pub fn end(message: Option<Message>) -> Ended {
    with_session(|session| {
        if session.savepoints.last().is_some_and(|it| it.is_trial) {
            session.roll_back_to(session.savepoints.len() - 1);
            return Ended::Inner(false);
        }
        let Some(savepoint) = session.pop() else { return Ended::Inner(false) };
        let (start, end) = (savepoint.changes, session.changes.len());
        if session.savepoints.is_empty() {
            (session.view, session.applied) = (None, 0);
            return Ended::Outermost(std::mem::take(&mut session.changes), message);
        } else if let Some(message) = message.filter(|_| start < end) {
            session.changes.insert(start, Change::Begin(message));
            session.changes.push(Change::End);
            session.applied += usize::from(session.applied > start);
        }
        Ended::Inner(start < end)
    })
}

pub fn post(events: Vec<Value>) {
    if !events.is_empty() {
        with_session(|session| session.events.extend(events));
    }
}

pub fn take_events() -> Vec<Value> {
    with_session(|session| std::mem::take(&mut session.events))
}

pub fn keep(view: View) -> i64 {
    let number = NEXT_SNAPSHOT.fetch_add(1, Relaxed);
    SNAPSHOTS.lock().insert(number, view);
    number
}

fn kept(number: Term) -> Result<View> {
    let view = SNAPSHOTS.lock().get(&number.integer()?).cloned();
    view.ok_or_else(|| number.existence_error(c"rdf_snapshot"))
}

pub fn begin([snapshot]: [Term; 1]) -> Result<bool> {
    let start = match snapshot.kind() {
        Kind::Integer => Some(kept(snapshot)?),
        _ => value::flag(snapshot)?.then(view).transpose()?,
    };
    let has_room = with_session(|session| {
        if session.savepoints.len() == MAX_DEPTH {
            return false;
        }
        session.savepoints.push(Savepoint {
            changes: session.changes.len(),
            applied: session.applied,
            view: session.view.clone(),
            past: session.past.clone(),
            is_trial: start.is_some(),
            snapshots: Vec::new(),
        });
        if session.view.is_none() {
            (session.generation, session.view) = (database::generation(), Some(database::view()));
        }
        if start.is_some() {
            (session.view, session.applied, session.past) = (start, session.changes.len(), None);
        }
        true
    });
    has_room.then_some(true).ok_or_else(|| refuse("nest", "transactions nest at most 1000 deep"))
}

pub fn depth([depth]: [Term; 1]) -> Result<bool> {
    depth.unify_integer(current().map_or(0, |it| it.lock().savepoints.len()) as i64)
}

pub fn roll_back([depth]: [Term; 1]) -> Result<bool> {
    let depth = value::count(depth)?;
    if current().is_some() {
        with_session(|session| session.roll_back_to(depth));
    }
    Ok(true)
}

pub fn snapshot([term]: [Term; 1]) -> Result<bool> {
    let number = keep(view()?);
    with_session(|session| session.savepoints.last_mut().map(|it| it.snapshots.push(number)));
    term.unify_integer(number)
}

pub fn delete_snapshot([number]: [Term; 1]) -> Result<bool> {
    let number = number.integer()?;
    Ok(SNAPSHOTS.lock().remove(&number).is_some())
}

pub fn snapshots([_]: [Term; 1]) -> Result<Values> {
    let numbers: Vec<_> = SNAPSHOTS.lock().keys().copied().collect();
    Ok(Values::new(numbers.into_iter().map(|number| Ok(Value::Integer(number)))))
}

pub fn read_from([snapshot]: [Term; 1]) -> Result<bool> {
    let past = (snapshot.kind() == Kind::Integer).then(|| kept(snapshot)).transpose()?;
    with_session(|session| session.past = past);
    Ok(true)
}

pub fn generation([term]: [Term; 1]) -> Result<bool> {
    let inside = current().and_then(|session| {
        let session = session.lock();
        let changes = session.changes.len() as u64;
        session.view.is_some().then(|| compound!("+", session.generation, changes))
    });
    inside.unwrap_or_else(|| database::generation().into()).unify(term)
}
