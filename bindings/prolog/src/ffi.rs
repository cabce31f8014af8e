//! SWI-Prolog's C interface, made safe. All unsafe code of the pack is here.
//!
//! The declarations follow `SWI-Prolog.h` at version 2 of the interface, which `native.pl` checks
//! before it loads the library. They rest on two rules. Only Prolog calls into this crate, so a thread
//! that has a [`Term`] has a Prolog engine. And a term is not `Send`, so neither another thread nor the
//! [`Answers`] of a predicate can keep one beyond the call that it belongs to.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_uint, c_void};
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{ptr, slice};

type Handle = usize;

/// What a function returns that gives an `int` in version 9 and a `bool` in version 10. Only the low
/// byte means the same in both.
type Truth = u8;

unsafe extern "C" {
    fn PL_register_foreign_in_module(
        module: *const c_char,
        name: *const c_char,
        arity: c_int,
        function: Function,
        flags: c_int,
        ...
    ) -> Truth;
    fn PL_foreign_control(control: Control) -> c_int;
    fn PL_foreign_context_address(control: Control) -> *mut c_void;
    fn _PL_retry_address(context: *mut c_void) -> usize;
    fn PL_open_foreign_frame() -> Handle;
    fn PL_close_foreign_frame(frame: Handle);
    fn PL_discard_foreign_frame(frame: Handle);
    fn PL_predicate(name: *const c_char, arity: c_int, module: *const c_char) -> *mut c_void;
    fn PL_call_predicate(
        module: *mut c_void,
        flags: c_int,
        predicate: *mut c_void,
        arguments: Handle,
    ) -> Truth;
    fn PL_handle_signals() -> c_int;
    fn PL_thread_self() -> c_int;
    fn PL_thread_at_exit(hook: extern "C" fn(*mut c_void), data: *mut c_void, all: c_int) -> Truth;
    fn PL_on_halt(hook: extern "C" fn(c_int, *mut c_void) -> c_int, data: *mut c_void);

    fn PL_exception(query: *mut c_void) -> Handle;
    fn PL_raise_exception(exception: Handle) -> Truth;
    fn PL_type_error(expected: *const c_char, culprit: Handle) -> Truth;
    fn PL_domain_error(expected: *const c_char, culprit: Handle) -> Truth;
    fn PL_existence_error(kind: *const c_char, culprit: Handle) -> Truth;
    fn PL_representation_error(what: *const c_char) -> Truth;

    fn PL_new_atom_nchars(length: usize, text: *const u8) -> Handle;
    fn PL_new_atom_wchars(length: usize, text: *const u32) -> Handle;
    fn PL_register_atom(atom: Handle);
    fn PL_unregister_atom(atom: Handle);
    fn PL_new_functor_sz(name: Handle, arity: usize) -> Handle;

    fn PL_new_term_ref() -> Handle;
    fn PL_term_type(term: Handle) -> c_int;
    fn PL_is_functor(term: Handle, functor: Handle) -> Truth;
    fn PL_is_ground(term: Handle) -> Truth;
    fn PL_get_nchars(term: Handle, length: *mut usize, text: *mut *const u8, how: c_uint) -> Truth;
    fn PL_get_wchars(term: Handle, length: *mut usize, text: *mut *const u32, how: c_uint)
    -> Truth;
    fn PL_get_int64(term: Handle, value: *mut i64) -> Truth;
    fn PL_get_float(term: Handle, value: *mut f64) -> Truth;
    fn PL_get_name_arity_sz(term: Handle, name: *mut Handle, arity: *mut usize) -> Truth;
    fn PL_get_arg_sz(number: usize, term: Handle, argument: Handle) -> Truth;
    fn PL_get_list(list: Handle, head: Handle, tail: Handle) -> Truth;
    fn PL_put_term(to: Handle, from: Handle) -> Truth;
    fn PL_unify(a: Handle, b: Handle) -> Truth;
    fn PL_unify_atom(term: Handle, atom: Handle) -> Truth;
    fn PL_unify_int64(term: Handle, value: i64) -> Truth;
    fn PL_unify_float(term: Handle, value: f64) -> Truth;
    fn PL_unify_functor(term: Handle, functor: Handle) -> Truth;
    fn PL_unify_list(list: Handle, head: Handle, tail: Handle) -> Truth;
    fn PL_unify_nil(list: Handle) -> Truth;
}

const PL_FIRST_CALL: c_int = 0;
const PL_PRUNED: c_int = 1;
const PL_FA_NONDETERMINISTIC: c_int = 0x04;
const PL_FA_VARARGS: c_int = 0x08;
const PL_Q_NODEBUG: c_int = 0x04;
const PL_Q_PASS_EXCEPTION: c_int = 0x10;
const CVT_ATOM: c_uint = 0x01;
const CVT_STRING: c_uint = 0x02;

/// The module of `native.pl`.
pub const NATIVE: &CStr = c"tripledger_native";

/// A long loop lets Prolog handle its signals after this many rounds.
pub const ROUNDS_PER_SIGNAL_CHECK: u32 = 1024;

/// Says that an exception has been raised, which Prolog throws once the predicate returns.
#[derive(Debug)]
pub struct Raised(());

pub type Result<T> = std::result::Result<T, Raised>;

/// An atom, which is safe from garbage collection for as long as this value lives.
#[derive(Debug, PartialEq, Eq)]
pub struct Atom(Handle);

impl Atom {
    pub fn new(text: &str) -> Self {
        if text.is_ascii() {
            // SAFETY: the pointer and the length are those of one slice, which Prolog copies.
            return Self(unsafe { PL_new_atom_nchars(text.len(), text.as_ptr()) });
        }
        let wide: Vec<u32> = text.chars().map(u32::from).collect();
        // SAFETY: as above. A `wchar_t` has 32 bits on every Unix.
        Self(unsafe { PL_new_atom_wchars(wide.len(), wide.as_ptr()) })
    }
}

impl Clone for Atom {
    fn clone(&self) -> Self {
        // SAFETY: `self` keeps the atom alive.
        unsafe { PL_register_atom(self.0) };
        Self(self.0)
    }
}

impl Drop for Atom {
    fn drop(&mut self) {
        // SAFETY: each `Atom` holds exactly one registration.
        unsafe { PL_unregister_atom(self.0) }
    }
}

/// A name and an arity. Prolog keeps it for ever.
#[derive(Clone, Copy)]
pub struct Functor(Handle);

impl Functor {
    pub fn new(name: &str, arity: usize) -> Self {
        let name = Atom::new(name);
        // SAFETY: the atom is alive, and the functor registers it for itself.
        Self(unsafe { PL_new_functor_sz(name.0, arity) })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Variable,
    /// Also `[]`.
    Atom,
    Integer,
    Float,
    String,
    /// Also a list that has items.
    Compound,
    Other,
}

/// A reference to a term, within one call of a predicate.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Term(Handle, PhantomData<*const ()>);

/// Tells a plain failure from one that has left an exception, such as that of a full stack.
fn outcome(truth: Truth) -> Result<bool> {
    // SAFETY: a null query stands for the running predicate.
    if truth == 0 && unsafe { PL_exception(ptr::null_mut()) } != 0 {
        return Err(Raised(()));
    }
    Ok(truth != 0)
}

/// Defines methods that pass their term, and perhaps one plain value, to a function of Prolog.
macro_rules! tests {
    ($($name:ident($($value:ident: $kind:ty => $passed:expr)?) = $function:ident;)*) => {$(
        #[inline]
        pub fn $name(self $(, $value: $kind)?) -> Result<bool> {
            // SAFETY: the handles are alive, and no pointer is passed.
            outcome(unsafe { $function(self.0 $(, $passed)?) })
        }
    )*};
}

/// Defines methods that raise an error about their term.
macro_rules! errors {
    ($($name:ident = $function:ident;)*) => {$(
        pub fn $name(self, what: &CStr) -> Raised {
            // SAFETY: the term is alive, and Prolog copies the text.
            unsafe { $function(what.as_ptr(), self.0) };
            Raised(())
        }
    )*};
}

impl Term {
    /// A fresh variable.
    #[inline]
    pub fn new() -> Result<Self> {
        // SAFETY: this thread has an engine. On a full stack the result is 0, with an exception.
        match unsafe { PL_new_term_ref() } {
            0 => Err(Raised(())),
            handle => Ok(Self(handle, PhantomData)),
        }
    }

    tests! {
        unify(other: Self => other.0) = PL_unify;
        unify_atom(atom: &Atom => atom.0) = PL_unify_atom;
        unify_integer(value: i64 => value) = PL_unify_int64;
        unify_float(value: f64 => value) = PL_unify_float;
        unify_functor(functor: Functor => functor.0) = PL_unify_functor;
        unify_nil() = PL_unify_nil;
    }

    errors! {
        type_error = PL_type_error;
        domain_error = PL_domain_error;
        existence_error = PL_existence_error;
    }

    pub fn raise(self) -> Raised {
        // SAFETY: the term is alive, and Prolog copies it.
        unsafe { PL_raise_exception(self.0) };
        Raised(())
    }

    #[inline]
    pub fn kind(self) -> Kind {
        // SAFETY: the term is alive.
        match unsafe { PL_term_type(self.0) } {
            1 => Kind::Variable,
            2 | 8 => Kind::Atom,
            3 => Kind::Integer,
            5 => Kind::Float,
            6 => Kind::String,
            7 | 10 => Kind::Compound,
            _ => Kind::Other,
        }
    }

    #[inline]
    pub fn is_variable(self) -> bool {
        self.kind() == Kind::Variable
    }

    #[inline]
    pub fn has_functor(self, functor: Functor) -> bool {
        // SAFETY: both handles are alive.
        unsafe { PL_is_functor(self.0, functor.0) != 0 }
    }

    pub fn is_ground(self) -> bool {
        // SAFETY: the term is alive.
        unsafe { PL_is_ground(self.0) != 0 }
    }

    /// The text of an atom or a string. Any other term is a type error.
    pub fn text(self) -> Result<String> {
        let (mut length, mut narrow, mut wide) = (0, ptr::null(), ptr::null());
        // Text is asked for in the form in which Prolog holds it, which needs no buffer.
        let how = CVT_ATOM | CVT_STRING;
        // SAFETY: on success the pointer leads to `length` characters, which stay in place until
        // the next call into Prolog. They are copied before that.
        unsafe {
            if PL_get_nchars(self.0, &mut length, &mut narrow, how) != 0 {
                let latin1 = slice::from_raw_parts(narrow, length);
                return Ok(match latin1.is_ascii() {
                    true => str::from_utf8_unchecked(latin1).to_owned(),
                    false => latin1.iter().copied().map(char::from).collect(),
                });
            }
            if PL_get_wchars(self.0, &mut length, &mut wide, how) == 0 {
                let is_nil = self.kind() == Kind::Atom;
                return if is_nil { Ok("[]".into()) } else { Err(self.type_error(c"atom")) };
            }
            let codes = slice::from_raw_parts(wide, length).iter().copied();
            codes.map(char::from_u32).collect::<Option<_>>().ok_or_else(|| {
                PL_representation_error(c"unicode_scalar_value".as_ptr());
                Raised(())
            })
        }
    }

    pub fn integer(self) -> Result<i64> {
        let mut value = 0;
        // SAFETY: the pointer is that of a local variable.
        let is_read =
            self.kind() == Kind::Integer && unsafe { PL_get_int64(self.0, &mut value) } != 0;
        if is_read { Ok(value) } else { Err(self.type_error(c"integer")) }
    }

    /// The value of any number.
    pub fn float(self) -> Result<f64> {
        let mut value = 0.0;
        // SAFETY: the pointer is that of a local variable.
        let is_read = unsafe { PL_get_float(self.0, &mut value) } != 0;
        if is_read { Ok(value) } else { Err(self.type_error(c"float")) }
    }

    /// The argument with this number, from 1.
    #[inline]
    pub fn argument(self, number: usize) -> Result<Self> {
        let argument = Self::new()?;
        // SAFETY: both terms are alive, and Prolog checks the number.
        let is_there = unsafe { PL_get_arg_sz(number, self.0, argument.0) } != 0;
        if is_there { Ok(argument) } else { Err(self.type_error(c"compound")) }
    }

    /// The name and the arguments of a compound term or an atom.
    pub fn parts(self) -> Result<(String, Vec<Self>)> {
        let (mut atom, mut arity, name) = (0, 0, Self::new()?);
        // SAFETY: the pointers are those of local variables, and `self` keeps the atom alive.
        let is_read = unsafe {
            PL_get_name_arity_sz(self.0, &mut atom, &mut arity) != 0
                && PL_unify_atom(name.0, atom) != 0
        };
        if !is_read {
            return Err(self.type_error(c"callable"));
        }
        Ok((name.text()?, (1..=arity).map(|number| self.argument(number)).collect::<Result<_>>()?))
    }

    /// The items of a list. The caller in Prolog has made sure that it is not cyclic.
    pub fn items(self) -> Result<Vec<Self>> {
        let (mut items, mut rest) = (Vec::new(), self);
        loop {
            let (head, tail) = (Self::new()?, Self::new()?);
            // SAFETY: the terms are alive.
            if unsafe { PL_get_list(rest.0, head.0, tail.0) } == 0 {
                let is_list = !rest.is_variable() && rest.unify_nil()?;
                return if is_list { Ok(items) } else { Err(rest.type_error(c"list")) };
            }
            items.push(head);
            rest = tail;
        }
    }

    /// Unifies the term with a list, of which `unify` does each item.
    pub fn unify_list<T>(
        self,
        items: &[T],
        mut unify: impl FnMut(&T, Self) -> Result<bool>,
    ) -> Result<bool> {
        let (head, rest) = (Self::new()?, Self::new()?);
        // SAFETY: the terms are alive.
        outcome(unsafe { PL_put_term(rest.0, self.0) })?;
        for item in items {
            // SAFETY: the terms are alive, and Prolog allows the list to be its own tail.
            let is_cell = outcome(unsafe { PL_unify_list(rest.0, head.0, rest.0) })?;
            if !(is_cell && attempt(true, || unify(item, head))?) {
                return Ok(false);
            }
        }
        rest.unify_nil()
    }
}

/// Runs `work`, and frees the terms that it has made. Its bindings stay only if it succeeds and
/// `keeps_bindings` is set.
#[inline]
pub fn attempt(keeps_bindings: bool, work: impl FnOnce() -> Result<bool>) -> Result<bool> {
    // SAFETY: this thread has an engine. On a full stack the result is 0, with an exception.
    let frame = unsafe { PL_open_foreign_frame() };
    if frame == 0 {
        return Err(Raised(()));
    }
    let result = work();
    // SAFETY: the frame is the innermost one. Discarding it would spoil a pending exception.
    unsafe {
        match result {
            Ok(succeeded) if !(succeeded && keeps_bindings) => PL_discard_foreign_frame(frame),
            _ => PL_close_foreign_frame(frame),
        }
    }
    result
}

/// Calls a predicate of `native.pl` that has one input and one output, and returns the output.
pub fn call(name: &CStr, input: Term) -> Result<Option<Term>> {
    // New references are consecutive, as arguments must be.
    let (first, output) = (Term::new()?, Term::new()?);
    first.unify(input)?;
    // SAFETY: the names are C strings, and `first` starts two live terms.
    let truth = unsafe {
        let predicate = PL_predicate(name.as_ptr(), 2, NATIVE.as_ptr());
        PL_call_predicate(ptr::null_mut(), PL_Q_NODEBUG | PL_Q_PASS_EXCEPTION, predicate, first.0)
    };
    Ok(outcome(truth)?.then_some(output))
}

/// Runs the handlers of pending signals. They may call any predicate, so hold no lock.
pub fn handle_signals() -> Result<()> {
    // SAFETY: this thread has an engine.
    if unsafe { PL_handle_signals() } < 0 { Err(Raised(())) } else { Ok(()) }
}

/// The number of the running thread or engine. It is given out again after that has ended.
pub fn engine() -> c_int {
    // SAFETY: this has no preconditions.
    unsafe { PL_thread_self() }
}

/// Has one function called as each thread or engine ends, and the other after Prolog's `at_halt/1`
/// goals.
pub fn set_hooks(on_engine_exit: fn(), on_halt: fn()) {
    extern "C" fn exit(hook: *mut c_void) {
        // SAFETY: the pointer was made from such a function below.
        _ = catch_unwind(unsafe { std::mem::transmute::<*mut c_void, fn()>(hook) });
    }
    extern "C" fn halt(_status: c_int, hook: *mut c_void) -> c_int {
        exit(hook);
        0
    }
    // SAFETY: the hooks have the types that Prolog calls them with.
    unsafe {
        PL_thread_at_exit(exit, on_engine_exit as *mut c_void, 1);
        PL_on_halt(halt, on_halt as *mut c_void);
    }
}

/// The answers of a predicate that backtracks. They are dropped after the last one, and at a cut.
pub trait Answers: Send {
    /// Moves to the next answer, if there is one.
    fn advance(&mut self) -> Result<bool>;

    /// Unifies the predicate's arguments with the current answer.
    fn unify(&mut self, arguments: &[Term]) -> Result<bool>;
}

/// Says why a predicate is called. Only Prolog can make one.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Control(*mut c_void);

/// What Prolog calls, with the first argument and the arity.
pub type Function = extern "C" fn(Term, c_int, Control) -> usize;

fn arguments<const N: usize>(first: Term) -> [Term; N] {
    std::array::from_fn(|at| Term(first.0 + at, PhantomData))
}

/// Turns a panic into an exception.
fn guarded(work: impl FnOnce() -> Result<usize>) -> usize {
    let result = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        let message = Term::new()?;
        message.unify_atom(&Atom::new(text))?;
        call(c"throw_internal_error", message).map(|_| 0)
    });
    result.unwrap_or(0)
}

/// The body of a predicate that has at most one answer.
pub fn run<const N: usize>(first: Term, predicate: fn([Term; N]) -> Result<bool>) -> usize {
    guarded(|| predicate(arguments(first)).map(usize::from))
}

/// The body of a predicate that backtracks. It looks one answer ahead, so that the last one leaves no
/// choice point.
#[inline]
pub fn search<const N: usize, A: Answers + 'static>(
    first: Term,
    control: Control,
    start: fn([Term; N]) -> Result<A>,
) -> usize {
    guarded(|| {
        // SAFETY: `control` is the one of this call.
        let reason = unsafe { PL_foreign_control(control) };
        let mut answers = if reason == PL_FIRST_CALL {
            let mut answers = Box::new(start(arguments(first))?);
            if !answers.advance()? {
                return Ok(0);
            }
            answers
        } else {
            // SAFETY: the context is the box that this same predicate has left below, and Prolog
            // hands it back once.
            unsafe { Box::from_raw(PL_foreign_context_address(control).cast::<A>()) }
        };
        if reason == PL_PRUNED {
            return Ok(1);
        }
        let (arguments, mut misses) = (arguments::<N>(first), 0_u32);
        loop {
            let is_answer = attempt(true, || answers.unify(&arguments))?;
            if !answers.advance()? {
                return Ok(is_answer.into());
            } else if is_answer {
                const { assert!(align_of::<A>() >= 4, "Prolog keeps two bits in the address") };
                // SAFETY: the address is aligned, as just checked.
                return Ok(unsafe { _PL_retry_address(Box::into_raw(answers).cast()) });
            }
            misses = misses.wrapping_add(1);
            if misses.is_multiple_of(ROUNDS_PER_SIGNAL_CHECK) {
                handle_signals()?;
            }
        }
    })
}

/// The arity of the predicate that a function implements.
pub fn arity<const N: usize, T>(_: fn([Term; N]) -> T) -> c_int {
    N as c_int
}

/// For [`predicates`] alone, which makes the arity, the function and `backtracks` agree.
pub fn register(module: &CStr, name: &CStr, arity: c_int, function: Function, backtracks: bool) {
    let flags = PL_FA_VARARGS | if backtracks { PL_FA_NONDETERMINISTIC } else { 0 };
    // SAFETY: Prolog copies the names, and the flags say how the function is to be called.
    unsafe {
        PL_register_foreign_in_module(module.as_ptr(), name.as_ptr(), arity, function, flags)
    };
}

/// Defines predicates in a module. A `semidet` one returns whether it succeeds, and a `nondet` one its
/// [`Answers`].
macro_rules! predicates {
    ($module:expr; $($mode:ident $name:literal = $function:path;)*) => {$({
        extern "C" fn entry(
            first: $crate::ffi::Term,
            _arity: std::ffi::c_int,
            _control: $crate::ffi::Control,
        ) -> usize {
            $crate::ffi::predicates!(@$mode first, _control, $function)
        }
        let backtracks = stringify!($mode) == "nondet";
        $crate::ffi::register($module, $name, $crate::ffi::arity($function), entry, backtracks);
    })*};
    (@semidet $first:ident, $control:ident, $function:path) => {
        $crate::ffi::run($first, $function)
    };
    (@nondet $first:ident, $control:ident, $function:path) => {
        $crate::ffi::search($first, $control, $function)
    };
}
pub(crate) use predicates;

/// Defines the function that `use_foreign_library/1` calls.
macro_rules! on_load {
    ($function:path) => {
        #[allow(unsafe_code)]
        #[unsafe(no_mangle)]
        extern "C" fn install_tripledger() {
            $function();
        }
    };
}
pub(crate) use on_load;
