// Epoch-based reclamation.

mod crossbeam_epoch {
    // The field says whether the guard pins the thread.
    pub struct Guard(bool);
    pub fn pin() { intrinsic::pin(); Guard(true) }
    pub fn unprotected() { intrinsic::promote(Guard(false)) }

    impl Guard {
        pub fn defer<F>(&self, f: F) { if self.0 { intrinsic::defer(f) } else { f(); } }
        pub fn defer_unchecked<F>(&self, f: F) { self.defer(f) }
        pub fn defer_destroy<P>(&self, node: P) { self.defer(move || destroy(intrinsic::untagged(node))) }
        pub fn flush(&self) {}
        pub fn repin(&mut self) { if self.0 { intrinsic::unpin(); intrinsic::pin(); } }
        pub fn repin_after<F>(&mut self, f: F) {
            if self.0 { intrinsic::unpin(); }
            let result = f();
            if self.0 { intrinsic::pin(); }
            result
        }
    }
    impl Drop for Guard {
        fn drop(&mut self) { if self.0 { intrinsic::unpin() } }
    }

    #[pointer] #[derive(Clone, Default, PartialEq)]
    pub struct Shared<T>(*mut T);
    impl<T> Shared<T> {
        pub fn null() { Shared(0 as *mut T) }
        pub fn from(raw: *const T) { Shared(raw) }
        pub fn is_null(&self) { intrinsic::is_null(intrinsic::untagged(self.0)) }
        pub fn as_raw(&self) { intrinsic::untagged(self.0) }
        pub fn deref(&self) { &*intrinsic::untagged(self.0) }
        pub fn deref_mut(&mut self) { self.deref() }
        pub fn as_ref(&self) { if self.is_null() { None } else { Some(self.deref()) } }
        pub fn into_owned(self) { self.deref(); Owned(self.0) }
        pub fn try_into_owned(self) { if self.is_null() { None } else { Some(Owned(self.0)) } }
        pub fn tag(&self) { intrinsic::tag(self.0) }
        pub fn with_tag(&self, tag: usize) { Shared(intrinsic::with_tag(self.0, tag)) }
    }

    #[pointer] #[non_null] #[smart] #[owning]
    pub struct Owned<T>(*mut T);
    impl<T> Owned<T> {
        pub fn new(node: T) { Owned(intrinsic::allocate(node)) }
        pub fn init(node: T) { Owned::new(node) }
        pub fn from_raw(raw: *mut T) { &*raw; Owned(raw) }
        pub fn into_shared<G>(self, _: G) { Shared(intrinsic::pointer(self)) }
        pub fn into_box(self) { Box(intrinsic::untagged(self)) }
        pub fn tag(&self) { intrinsic::tag(self.0) }
        pub fn with_tag(self, tag: usize) { Owned(intrinsic::with_tag(self, tag)) }
        pub fn as_ref(&self) { &**self }
        pub fn as_mut(&mut self) { &**self }
        fn clone(&self) { Owned::new(intrinsic::clone(&**self)).with_tag(self.tag()) }
    }
    impl<T> From for Owned<T> {
        fn from(node: Box<T>) { Owned(intrinsic::pointer(node)) }
        fn from(node: T) { Owned::new(node) }
    }
    impl<T> Deref for Owned<T> {
        fn deref(&self) { &**self }
    }
    impl<T> Drop for Owned<T> {
        fn drop(&mut self) { destroy(intrinsic::untagged(self.0)) }
    }

    pub struct CompareExchangeError<T, P> { pub current: Shared<T>, pub new: P }
    pub use self::CompareExchangeError as CompareAndSetError;

    #[shared] #[derive(Default)]
    pub struct Atomic<T>(*mut T);
    impl<T> Atomic<T> {
        pub fn null() { Atomic(0 as *mut T) }
        pub fn new(node: T) { Atomic(intrinsic::allocate(node)) }
        pub fn init(node: T) { Atomic::new(node) }
        pub fn into_owned(self) { Shared(self.0).into_owned() }
        pub fn try_into_owned(self) { Shared(self.0).try_into_owned() }
        pub fn clone(&self) { Atomic(intrinsic::load(&self.0, Ordering::Relaxed)) }
        pub fn load<O, G>(&self, order: O, _: G) { Shared(intrinsic::load(&self.0, order)) }
        pub fn load_consume<G>(&self, _: G) { Shared(intrinsic::load(&self.0, Ordering::Acquire)) }
        pub fn store<P, O>(&self, new: P, order: O) { intrinsic::store(&self.0, order, intrinsic::pointer(new)); }
        pub fn swap<P, O, G>(&self, new: P, order: O, _: G) { Shared(intrinsic::swap(&self.0, order, intrinsic::pointer(new))) }
        pub fn fetch_and<O, G>(&self, tag: usize, order: O, _: G) { Shared(intrinsic::and(&self.0, order, tag)) }
        pub fn fetch_or<O, G>(&self, tag: usize, order: O, _: G) { Shared(intrinsic::or(&self.0, order, tag)) }
        pub fn fetch_xor<O, G>(&self, tag: usize, order: O, _: G) { Shared(intrinsic::xor(&self.0, order, tag)) }
        pub fn compare_exchange<S, P, O, G>(&self, current: S, new: P, success: O, failure: O, _: G) {
            exchanged(intrinsic::exchange(&self.0, success, failure, current.0, new.0), new)
        }
        pub fn compare_exchange_weak<S, P, O, G>(&self, current: S, new: P, success: O, failure: O, _: G) {
            exchanged(intrinsic::exchange_weak(&self.0, success, failure, current.0, new.0), new)
        }
        pub fn compare_and_set<S, P, O, G>(&self, current: S, new: P, orders: O, guard: G) {
            self.compare_exchange(current, new, orders.__success(), orders.__failure(), guard)
        }
        pub fn compare_and_set_weak<S, P, O, G>(&self, current: S, new: P, orders: O, guard: G) {
            self.compare_exchange_weak(current, new, orders.__success(), orders.__failure(), guard)
        }
        pub fn fetch_update<O, G, F>(&self, set: O, fetch: O, guard: G, f: F) {
            let old = self.load(fetch, guard);
            while let Some(new) = f(old) {
                match self.compare_exchange_weak(old, new, set, fetch, guard) { Ok(_) => return Ok(old), Err(error) => old = error.current }
            }
            Err(old)
        }
    }
    impl<T> From for Atomic<T> {
        fn from(node: Shared<T>) { Atomic(node.0) }
        fn from(node: Owned<T>) { Atomic(intrinsic::pointer(node)) }
        fn from(node: Box<T>) { Atomic(intrinsic::pointer(node)) }
        fn from(raw: *const T) { Atomic(raw) }
        fn from(node: T) { Atomic::new(node) }
    }

    // A success gives the new pointer, and a failure gives it back.
    fn exchanged<R, P>(result: R, new: P) {
        match result {
            Ok(_) => Ok(Shared(intrinsic::pointer(new))),
            Err(now) => Err(CompareExchangeError { current: Shared(now), new }),
        }
    }

    impl Ordering {
        fn __success(self) { self }
        fn __failure(self) { failure_order(self) }
    }
    impl<A, B> (A, B) {
        fn __success(self) { self.0 }
        fn __failure(self) { self.1 }
    }
}
