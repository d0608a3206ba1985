//! Scoped borrows: a Python object, which may live for ever, can reach a Rust value for the length of one call.

use crate::job::lock;
use std::marker::PhantomData;
use std::sync::Mutex;
use std::sync::atomic::AtomicPtr;

/// A family of types with one lifetime parameter.
pub trait Lendable {
    type Value<'a>: Send;
}

pub struct Loan<L>(Mutex<Option<AtomicPtr<()>>>, PhantomData<fn(L) -> L>);

impl<L: Lendable> Loan<L> {
    pub fn new() -> Self {
        Self(Mutex::new(None), PhantomData)
    }

    /// Lets [`Self::with`] reach a value until `during` has returned.
    pub fn lend<R>(&self, value: &mut L::Value<'_>, during: impl FnOnce() -> R) -> R {
        struct Recall<'a>(&'a Mutex<Option<AtomicPtr<()>>>);
        impl Drop for Recall<'_> {
            fn drop(&mut self) {
                *lock(self.0) = None;
            }
        }
        let _recall = Recall(&self.0);
        *lock(&self.0) = Some(AtomicPtr::new(std::ptr::from_mut(value).cast()));
        during()
    }

    /// Runs `work` on the value if it is on loan, and else returns `work` unused. `work` must not call Python.
    pub fn with<R, F: FnOnce(&mut L::Value<'_>) -> R>(&self, work: F) -> Result<R, F> {
        match &mut *lock(&self.0) {
            // SAFETY: `lend` has the only borrow of the value, and cannot return while this lock is held. The value may
            // go to any thread. `work` is valid for every lifetime, so it can neither keep a borrow nor put one in.
            Some(pointer) => Ok(work(unsafe { &mut *pointer.get_mut().cast::<L::Value<'_>>() })),
            None => Err(work),
        }
    }
}
