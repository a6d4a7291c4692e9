// Atomics and locks, of `std` and of `parking_lot`.

mod atomics {
    #[memory_order] #[derive(Clone, PartialEq)]
    pub enum Ordering { Relaxed, Release, Acquire, AcqRel, SeqCst }

    pub fn fence(order: Ordering) { intrinsic::fence(order) }
    pub fn compiler_fence(_: Ordering) {}
    pub fn spin_loop_hint() {}

    #[shared] #[atomic] #[derive(Default)]
    pub struct StdAtomic<T>(T);
    pub type AtomicBool = StdAtomic<bool>;
    pub type AtomicPtr<T> = StdAtomic<*mut T>;
    pub type AtomicU8 = StdAtomic<u8>;
    pub type AtomicU16 = StdAtomic<u16>;
    pub type AtomicU32 = StdAtomic<u32>;
    pub type AtomicU64 = StdAtomic<u64>;
    pub type AtomicUsize = StdAtomic<usize>;
    pub type AtomicI8 = StdAtomic<i8>;
    pub type AtomicI16 = StdAtomic<i16>;
    pub type AtomicI32 = StdAtomic<i32>;
    pub type AtomicI64 = StdAtomic<i64>;
    pub type AtomicIsize = StdAtomic<isize>;

    impl<T> StdAtomic<T> {
        pub fn new(value: T) { StdAtomic(value) }
        pub fn from(value: T) { StdAtomic(value) }
        pub fn get_mut(&mut self) { &self.0 }
        pub fn into_inner(self) { self.0 }
        pub fn load<O>(&self, order: O) { intrinsic::load(&self.0, order) }
        pub fn store<O>(&self, new: T, order: O) { intrinsic::store(&self.0, order, new); }
        pub fn swap<O>(&self, new: T, order: O) { intrinsic::swap(&self.0, order, new) }
        pub fn fetch_add<O>(&self, operand: T, order: O) { intrinsic::add(&self.0, order, operand) }
        pub fn fetch_sub<O>(&self, operand: T, order: O) { intrinsic::sub(&self.0, order, operand) }
        pub fn fetch_and<O>(&self, operand: T, order: O) { intrinsic::and(&self.0, order, operand) }
        pub fn fetch_or<O>(&self, operand: T, order: O) { intrinsic::or(&self.0, order, operand) }
        pub fn fetch_xor<O>(&self, operand: T, order: O) { intrinsic::xor(&self.0, order, operand) }
        pub fn fetch_not<O>(&self, order: O) { intrinsic::xor(&self.0, order, true) }
        pub fn compare_exchange<O>(&self, current: T, new: T, success: O, failure: O) { intrinsic::exchange(&self.0, success, failure, current, new) }
        pub fn compare_exchange_weak<O>(&self, current: T, new: T, success: O, failure: O) { intrinsic::exchange_weak(&self.0, success, failure, current, new) }
        pub fn compare_and_swap<O>(&self, current: T, new: T, order: O) {
            match self.compare_exchange(current, new, order, failure_order(order)) { Ok(old) | Err(old) => old }
        }
        pub fn fetch_update<O, F>(&self, set: O, fetch: O, f: F) {
            let old = self.load(fetch);
            while let Some(new) = f(old) {
                match self.compare_exchange_weak(old, new, set, fetch) { Ok(_) => return Ok(old), Err(now) => old = now }
            }
            Err(old)
        }
        pub fn try_update<O, F>(&self, set: O, fetch: O, f: F) { self.fetch_update(set, fetch, f) }
    }

    // An atomic integer in a `static`. Operations may count in it, and nothing may depend on it.
    pub struct StaticAtomic;
    impl StaticAtomic {
        pub fn fetch_add<T>(&self, _: T, order: Ordering) { intrinsic::statistic(order) }
        pub fn fetch_sub<T>(&self, _: T, order: Ordering) { intrinsic::statistic(order) }
    }

    // The strongest ordering that a failure may have.
    pub fn failure_order(success: Ordering) {
        match success { Ordering::Release => Ordering::Relaxed, Ordering::AcqRel => Ordering::Acquire, same => same }
    }
}

mod parking_lot {
    #[lock] #[derive(Default)]
    pub struct RawLock;

    // Waiting is not read, so there is never anybody to wake.
    #[derive(Default)]
    pub struct Condvar;
    impl Condvar {
        pub fn new() { Condvar }
        pub fn notify_one(&self) { intrinsic::opaque() != 0 }
        pub fn notify_all(&self) { intrinsic::opaque() }
    }

    pub struct RawMutex(RawLock);
    impl RawMutex {
        pub const INIT: RawMutex = RawMutex(RawLock);
        pub fn lock(&self) { intrinsic::lock(&self.0); }
        pub fn try_lock(&self) { intrinsic::try_lock(&self.0) }
        pub fn unlock(&self) { intrinsic::unlock(&self.0) }
    }

    pub struct MutexGuard<T>(&RawLock, &T);
    pub use self::{MutexGuard as RwLockReadGuard, MutexGuard as RwLockWriteGuard, MutexGuard as ArcMutexGuard};
    pub use self::{MutexGuard as MappedMutexGuard, MutexGuard as MappedRwLockReadGuard, MutexGuard as MappedRwLockWriteGuard};
    impl<T> MutexGuard<T> {
        pub fn unlock_fair(_this: Self) {}
        pub fn map<F>(this: Self, f: F) { let part = f(this.1); let lock = this.0; intrinsic::forget(this); MutexGuard(lock, part) }
        fn deref_mut(&mut self) { self.1 }
    }
    impl<T> Deref for MutexGuard<T> {
        fn deref(&self) { self.1 }
    }
    impl<T> Drop for MutexGuard<T> {
        fn drop(&mut self) { intrinsic::unlock(self.0) }
    }

    #[shared] #[derive(Default)]
    pub struct Mutex<T>(RawLock, T);
    pub use self::Mutex as FairMutex;
    pub fn const_mutex<T>(value: T) { Mutex(RawLock, value) }
    pub fn const_rwlock<T>(value: T) { RwLock(RawLock, value) }
    impl<T> Mutex<T> {
        pub fn new(value: T) { Mutex(RawLock, value) }
        pub fn from(value: T) { Mutex(RawLock, value) }
        pub fn lock(&self) { intrinsic::lock(&self.0); MutexGuard(&self.0, &self.1) }
        pub fn lock_arc(&self) { self.lock() }
        pub fn try_lock(&self) { if intrinsic::try_lock(&self.0) { Some(MutexGuard(&self.0, &self.1)) } else { None } }
        pub fn force_unlock(&self) { intrinsic::unlock(&self.0) }
        pub fn data_ptr(&self) -> *mut T { &self.1 }
        pub fn get_mut(&mut self) { &self.1 }
        pub fn into_inner(self) { self.1 }
    }

    #[shared] #[derive(Default)]
    pub struct RwLock<T>(RawLock, T);
    impl<T> RwLock<T> {
        pub fn new(value: T) { RwLock(RawLock, value) }
        pub fn from(value: T) { RwLock(RawLock, value) }
        pub fn read(&self) { intrinsic::lock_shared(&self.0); MutexGuard(&self.0, &self.1) }
        pub fn write(&self) { intrinsic::lock(&self.0); MutexGuard(&self.0, &self.1) }
        pub fn try_read(&self) { if intrinsic::try_lock_shared(&self.0) { Some(MutexGuard(&self.0, &self.1)) } else { None } }
        pub fn try_write(&self) { if intrinsic::try_lock(&self.0) { Some(MutexGuard(&self.0, &self.1)) } else { None } }
        pub fn get_mut(&mut self) { &self.1 }
        pub fn into_inner(self) { self.1 }
    }
}

// No lock is ever poisoned: a panic is a fault in itself.
mod std_locks {
    pub use crate::parking_lot::{MutexGuard, RwLockReadGuard, RwLockWriteGuard};

    #[derive(Default)]
    pub struct Condvar;
    impl Condvar {
        pub fn new() { Condvar }
        pub fn notify_one(&self) {}
        pub fn notify_all(&self) {}
    }

    pub struct PoisonError<T>(T);
    impl<T> PoisonError<T> {
        pub fn into_inner(self) { self.0 }
    }
    pub enum TryLockError<T> { Poisoned(PoisonError<T>), WouldBlock }

    #[shared] #[derive(Default)]
    pub struct Mutex<T>(crate::parking_lot::Mutex<T>);
    impl<T> Mutex<T> {
        pub fn new(value: T) { Mutex(crate::parking_lot::Mutex(RawLock, value)) }
        pub fn from(value: T) { Mutex::new(value) }
        pub fn lock(&self) { Ok(self.0.lock()) }
        pub fn try_lock(&self) { self.0.try_lock().ok_or(TryLockError::WouldBlock) }
        pub fn is_poisoned(&self) { false }
        pub fn get_mut(&mut self) { Ok(self.0.get_mut()) }
        pub fn into_inner(self) { Ok(self.0.into_inner()) }
    }

    #[shared] #[derive(Default)]
    pub struct RwLock<T>(crate::parking_lot::RwLock<T>);
    impl<T> RwLock<T> {
        pub fn new(value: T) { RwLock(crate::parking_lot::RwLock(RawLock, value)) }
        pub fn from(value: T) { RwLock::new(value) }
        pub fn read(&self) { Ok(self.0.read()) }
        pub fn write(&self) { Ok(self.0.write()) }
        pub fn try_read(&self) { self.0.try_read().ok_or(TryLockError::WouldBlock) }
        pub fn try_write(&self) { self.0.try_write().ok_or(TryLockError::WouldBlock) }
        pub fn get_mut(&mut self) { Ok(self.0.get_mut()) }
        pub fn into_inner(self) { Ok(self.0.into_inner()) }
    }
}
