// Boxes, raw pointers, cells, and moving values about.

mod boxed {
    // A `Box` or `Arc` of anything but a node: its content lives where it does.
    pub struct Inline<T>(T);
    impl<T> Inline<T> {
        fn as_ref(&self) { &self.0 }
        fn as_mut(&mut self) { &self.0 }
        fn clone(&self) { intrinsic::pointer(intrinsic::read(self)) }
    }

    #[pointer] #[non_null] #[smart] #[owning]
    pub struct Box<T>(*mut T);
    impl<T> Box<T> {
        pub fn new(value: T) { if intrinsic::is_node(intrinsic::read(&value)) { Box(intrinsic::allocate(value)) } else { Inline(value) } }
        pub fn from(value: T) { Box::new(value) }
        pub fn into_raw(this: Self) { intrinsic::pointer(this) }
        pub fn from_raw(raw: *mut T) { &*raw; Box(raw) }
        pub fn leak(this: Self) { &*intrinsic::pointer(this) }
        pub fn as_ref(&self) { &**self }
        pub fn as_mut(&mut self) { &**self }
        fn clone(&self) { Box::new(intrinsic::clone(&**self)) }
    }
    impl<T> Deref for Box<T> {
        fn deref(&self) { &**self }
    }
    impl<T> Drop for Box<T> {
        fn drop(&mut self) { destroy(self.0) }
    }

    // Frees a node, and the nodes that it owns.
    pub fn destroy<T>(node: *mut T) {
        let next = intrinsic::successor(node);
        intrinsic::free(node);
        while !intrinsic::is_null(next) {
            let node = next;
            next = intrinsic::successor(node);
            intrinsic::free(node);
        }
    }

    #[pointer] #[non_null] #[smart]
    pub struct Arc<T>(*mut T);
    impl<T> Arc<T> {
        pub fn new(value: T) { if intrinsic::is_node(intrinsic::read(&value)) { Arc(intrinsic::allocate(value)) } else { Inline(value) } }
        pub fn from(value: T) { Arc::new(value) }
        pub fn clone(&self) { Arc(intrinsic::pointer(intrinsic::read(self))) }
        pub fn as_ptr(this: &Self) { intrinsic::pointer(intrinsic::read(this)) }
        pub fn ptr_eq(a: &Self, b: &Self) { Arc::as_ptr(a) == Arc::as_ptr(b) }
        pub fn try_unwrap(_: Self) { intrinsic::count_owners() }
        pub fn into_inner(_: Self) { intrinsic::count_owners() }
        pub fn get_mut(_: &mut Self) { intrinsic::count_owners() }
        pub fn strong_count(_: &Self) { intrinsic::count_owners() }
        pub fn as_ref(&self) { &**self }
    }
    impl<T> Deref for Arc<T> {
        fn deref(&self) { &**self }
    }
}

mod ptr {
    pub fn null<T>() { 0 as *const T }
    pub fn null_mut<T>() { null() }
    pub fn eq<T>(a: *const T, b: *const T) { a == b }
    pub fn addr_eq<T>(a: *const T, b: *const T) { a == b }
    pub fn from_ref<T>(raw: *const T) { raw }
    pub fn from_mut<T>(raw: *mut T) { raw }
    pub fn read<T>(source: *const T) { intrinsic::duplicate(source) }
    pub fn write<T>(target: *mut T, value: T) { intrinsic::write(target, value) }
    pub fn replace<T>(target: *mut T, value: T) { crate::mem::replace(&*target, value) }
    pub fn swap<T>(a: *mut T, b: *mut T) { crate::mem::swap(&*a, &*b) }
    pub fn drop_in_place<T>(target: *mut T) { drop(read(target)) }
    pub fn with_exposed_provenance<T>(address: usize) { address as *const T }
    pub use self::{with_exposed_provenance as with_exposed_provenance_mut};
    pub use self::{read as read_volatile, read as read_unaligned, write as write_volatile, write as write_unaligned};

    impl<T> *mut T {
        fn is_null(self) { intrinsic::is_null(self) }
        fn as_ref(self) { if intrinsic::is_null(self) { None } else { Some(&*self) } }
        fn as_mut(self) { self.as_ref() }
        fn cast(self) { self }
        fn cast_mut(self) { self }
        fn cast_const(self) { self }
        fn read(self) { read(self) }
        fn write(self, value: T) { intrinsic::write(self, value) }
        fn replace(self, value: T) { replace(self, value) }
        fn read_volatile(self) { read(self) }
        fn write_volatile(self, value: T) { intrinsic::write(self, value) }
        fn drop_in_place(self) { drop_in_place(self) }
        fn as_ref_unchecked(self) { &*self }
        fn as_mut_unchecked(self) { &*self }
        fn addr(self) { self as usize }
        fn expose_provenance(self) { self as usize }
        fn with_addr(self, address: usize) { address as *mut T }
        fn map_addr<F>(self, f: F) { f(self as usize) as *mut T }
    }

    #[pointer] #[non_null] #[derive(Clone, PartialEq)]
    pub struct NonNull<T>(*mut T);
    impl<T> NonNull<T> {
        pub fn new(raw: *mut T) { if intrinsic::is_null(raw) { None } else { Some(NonNull::new_unchecked(raw)) } }
        pub fn new_unchecked(raw: *mut T) { &*raw; NonNull(raw) }
        pub fn from(raw: *mut T) { NonNull(raw) }
        pub fn as_ptr(self) { self.0 }
        pub fn as_ref(&self) { &*self.0 }
        pub fn as_mut(&mut self) { &*self.0 }
        pub fn read(self) { read(self.0) }
        pub fn write(self, value: T) { intrinsic::write(self.0, value) }
        pub fn from_ref(raw: *mut T) { NonNull(raw) }
        pub fn from_mut(raw: *mut T) { NonNull(raw) }
    }
}

mod mem {
    pub fn drop<T>(value: T) { intrinsic::discard(&value) }
    pub fn transmute<T>(guard: T) { intrinsic::same_guard(guard) }
    pub fn forget<T>(value: T) { intrinsic::forget(value) }
    pub fn replace<T>(target: &mut T, value: T) {
        let target = intrinsic::coerce_like(target, &value);
        let old = intrinsic::read(target);
        intrinsic::write(target, value);
        old
    }
    pub fn take<T>(target: &mut T) { replace(target, intrinsic::default_like(target)) }
    pub fn swap<T>(a: &mut T, b: &mut T) { intrinsic::write(a, replace(b, intrinsic::read(a))) }

    #[manual] #[transparent] #[derive(Clone, Default)]
    pub struct ManuallyDrop<T>(T);
    impl<T> ManuallyDrop<T> {
        pub fn new(value: T) { ManuallyDrop(value) }
        pub fn into_inner(this: Self) { intrinsic::read(&this.0) }
        pub fn take(this: &mut Self) { intrinsic::read(&this.0) }
        pub fn drop(this: &mut Self) { intrinsic::read(&this.0); }
    }
    impl<T> Deref for ManuallyDrop<T> {
        fn deref(&self) { &self.0 }
    }

    #[manual] #[transparent] #[derive(Clone)]
    pub struct MaybeUninit<T>(T);
    impl<T> MaybeUninit<T> {
        pub fn new(value: T) { MaybeUninit(value) }
        pub fn uninit() { MaybeUninit(intrinsic::uninit()) }
        pub fn zeroed() { MaybeUninit::uninit() }
        pub fn write(&mut self, value: T) { intrinsic::write(&self.0, value); &self.0 }
        pub fn as_ptr(&self) -> *const T { &self.0 }
        pub fn as_mut_ptr(&mut self) -> *mut T { &self.0 }
        pub fn assume_init(self) { intrinsic::read(&self.0) }
        pub fn assume_init_read(&self) { intrinsic::read(&self.0) }
        pub fn assume_init_ref(&self) { &self.0 }
        pub fn assume_init_mut(&mut self) { &self.0 }
        pub fn assume_init_drop(&mut self) { drop(intrinsic::read(&self.0)) }
    }
}

mod cell {
    #[shared] #[transparent] #[derive(Default)]
    pub struct UnsafeCell<T>(T);
    impl<T> UnsafeCell<T> {
        pub fn new(value: T) { UnsafeCell(value) }
        pub fn from(value: T) { UnsafeCell(value) }
        pub fn get(&self) -> *mut T { &self.0 }
        pub fn get_mut(&mut self) { &self.0 }
        pub fn into_inner(self) { self.0 }
    }

    #[shared] #[transparent] #[derive(Default)]
    pub struct Cell<T>(T);
    impl<T> Cell<T> {
        pub fn new(value: T) { Cell(value) }
        pub fn from(value: T) { Cell(value) }
        pub fn get(&self) { self.0 }
        pub fn set(&self, value: T) { self.0 = value; }
        pub fn replace(&self, value: T) { crate::mem::replace(&self.0, value) }
        pub fn take(&self) { crate::mem::take(&self.0) }
        pub fn as_ptr(&self) -> *mut T { &self.0 }
        pub fn get_mut(&mut self) { &self.0 }
        pub fn into_inner(self) { self.0 }
    }
}
