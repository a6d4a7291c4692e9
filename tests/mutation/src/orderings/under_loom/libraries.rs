//! What the structures use of each library, on loom's types.
//!
//! None of it orders two threads that the real library would leave unordered, except where it says so.

pub mod std {
    pub use ::std::*;

    pub mod cell {
        pub struct UnsafeCell<T>(loom::cell::UnsafeCell<T>);

        impl<T> UnsafeCell<T> {
            pub fn new(value: T) -> Self {
                Self(loom::cell::UnsafeCell::new(value))
            }

            /// Counts as a write, since no structure lets two readers share a cell.
            pub fn get(&self) -> *mut T {
                self.0.with_mut(|value| value)
            }

            pub fn get_mut(&mut self) -> &mut T {
                // SAFETY: the cell is borrowed exclusively.
                unsafe { &mut *self.get() }
            }

            pub fn into_inner(self) -> T {
                self.get();
                self.0.into_inner()
            }
        }
    }

    pub mod hint {
        use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

        /// After this many spins an execution branches no more, or two waiters could take turns for ever.
        const PATIENCE: usize = 3;

        /// The spins of the present execution.
        pub static SPINS: AtomicUsize = AtomicUsize::new(0);

        pub fn spin_loop() {
            if SPINS.fetch_add(1, Relaxed) == PATIENCE {
                loom::skip_branch();
            }
            loom::hint::spin_loop();
        }
    }

    pub mod sync {
        pub mod atomic {
            use loom::sync::atomic as inner;
            pub use loom::sync::atomic::{AtomicUsize, Ordering};

            pub struct AtomicBool {
                value: inner::AtomicBool,
                was_swapped: std::sync::atomic::AtomicBool,
            }

            impl AtomicBool {
                pub fn new(value: bool) -> Self {
                    Self {
                        value: value.into(),
                        was_swapped: false.into(),
                    }
                }

                pub fn load(&self, order: Ordering) -> bool {
                    self.value.load(order)
                }

                pub fn swap(&self, value: bool, order: Ordering) -> bool {
                    self.was_swapped.store(true, Ordering::Relaxed);
                    self.value.swap(value, order)
                }

                /// Loom does not order a store after another thread's swap, so a waiter could miss it for
                /// ever. There the store is a swap too, which also continues a release sequence.
                pub fn store(&self, value: bool, order: Ordering) {
                    match self.was_swapped.load(Ordering::Relaxed) {
                        true => _ = self.value.swap(value, order),
                        false => self.value.store(value, order),
                    }
                }
            }

            pub struct AtomicPtr<T>(inner::AtomicPtr<T>);

            impl<T> AtomicPtr<T> {
                pub fn new(pointer: *mut T) -> Self {
                    Self(inner::AtomicPtr::new(pointer))
                }

                /// A copy, since loom lends its value only to a closure.
                pub fn get_mut(&mut self) -> impl std::ops::Deref<Target = *mut T> {
                    Box::new(self.0.with_mut(|pointer| *pointer))
                }
            }

            impl<T> std::ops::Deref for AtomicPtr<T> {
                type Target = inner::AtomicPtr<T>;

                fn deref(&self) -> &Self::Target {
                    &self.0
                }
            }
        }
    }
}

/// It frees nothing, so all that is left of protecting a pointer is the load that acquires it.
pub mod haphazard {
    use loom::sync::atomic::{AtomicPtr, Ordering::Acquire};
    use std::ptr::NonNull;

    pub struct HazardPointer;

    impl HazardPointer {
        pub fn new() -> Self {
            Self
        }

        pub fn protect_ptr<T>(&mut self, source: &AtomicPtr<T>) -> Option<(NonNull<T>, ())> {
            Some((NonNull::new(source.load(Acquire))?, ()))
        }
    }

    pub struct Domain;

    impl Domain {
        pub fn global() -> Self {
            Self
        }

        pub unsafe fn retire_ptr<T, P: std::ops::Deref<Target = T>>(&self, _: *mut T) {}
    }
}

pub mod parking_lot {
    pub use loom::sync::MutexGuard;

    pub struct Mutex<T>(loom::sync::Mutex<T>);

    impl<T> Mutex<T> {
        pub fn new(value: T) -> Self {
            Self(loom::sync::Mutex::new(value))
        }

        pub fn lock(&self) -> MutexGuard<'_, T> {
            self.0.lock().unwrap()
        }

        pub fn get_mut(&mut self) -> &mut T {
            self.0.get_mut().unwrap()
        }
    }
}

/// The library, with an `Atomic` of loom's.
pub mod crossbeam_epoch {
    pub use ::crossbeam_epoch::{Guard, Owned, Pointer, Shared, pin, unprotected};
    use loom::sync::atomic::{AtomicUsize, Ordering};
    use std::marker::PhantomData;

    pub struct Atomic<T>(AtomicUsize, PhantomData<Box<T>>);

    pub struct Failure<'g, T, P> {
        pub current: Shared<'g, T>,
        pub new: P,
    }

    type Exchange<'g, T, P> = Result<Shared<'g, T>, Failure<'g, T, P>>;

    fn shared<'g, T>(bits: usize) -> Shared<'g, T> {
        // SAFETY: an `Atomic` holds only what `into_usize` gave, and tags.
        unsafe { Shared::from_usize(bits) }
    }

    impl<T> Atomic<T> {
        pub fn from(pointer: impl Pointer<T>) -> Self {
            Self(AtomicUsize::new(pointer.into_usize()), PhantomData)
        }

        pub fn new(value: T) -> Self {
            Self::from(Owned::new(value))
        }

        pub fn null() -> Self {
            Self::from(Shared::null())
        }

        pub fn load<'g>(&self, order: Ordering, _: &'g Guard) -> Shared<'g, T> {
            shared(self.0.load(order))
        }

        pub fn store(&self, new: impl Pointer<T>, order: Ordering) {
            self.0.store(new.into_usize(), order);
        }

        pub fn fetch_or<'g>(&self, tag: usize, order: Ordering, _: &'g Guard) -> Shared<'g, T> {
            shared(self.0.fetch_or(tag, order))
        }

        pub fn compare_exchange<'g, P: Pointer<T>>(
            &self,
            old: Shared<'_, T>,
            new: P,
            success: Ordering,
            failure: Ordering,
            _: &'g Guard,
        ) -> Exchange<'g, T, P> {
            let (old, new) = (old.into_usize(), new.into_usize());
            match self.0.compare_exchange(old, new, success, failure) {
                Ok(_) => Ok(shared(new)),
                Err(current) => Err(Failure {
                    current: shared(current),
                    // SAFETY: it was not stored, so it is still the caller's.
                    new: unsafe { P::from_usize(new) },
                }),
            }
        }

        pub fn compare_exchange_weak<'g, P: Pointer<T>>(
            &self,
            old: Shared<'_, T>,
            new: P,
            success: Ordering,
            failure: Ordering,
            guard: &'g Guard,
        ) -> Exchange<'g, T, P> {
            self.compare_exchange(old, new, success, failure, guard)
        }

        pub unsafe fn try_into_owned(mut self) -> Option<Owned<T>> {
            // SAFETY: the caller owns what it points to.
            unsafe { shared(self.0.with_mut(|bits| *bits)).try_into_owned() }
        }

        pub unsafe fn into_owned(self) -> Owned<T> {
            // SAFETY: as above.
            unsafe { self.try_into_owned() }.unwrap()
        }
    }

    impl<T> Default for Atomic<T> {
        fn default() -> Self {
            Self::null()
        }
    }
}
