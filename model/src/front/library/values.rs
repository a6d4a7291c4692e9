// `Option`, `Result`, comparisons, integers and iterators.

mod option {
    #[derive(Clone, Default, PartialEq)]
    pub enum Option<T> { #[default] None, Some(T) }

    impl<T> Option<T> {
        fn __branch(self) { match self { Some(value) => Ok(value), None => Err(Ok(None)) } }
        pub fn from(value: T) { Some(value) }
        pub fn is_some(&self) { matches!(self, Some(_)) }
        pub fn is_none(&self) { matches!(self, None) }
        pub fn is_some_and<F>(self, f: F) { match self { Some(value) => f(value), None => false } }
        pub fn is_none_or<F>(self, f: F) { match self { Some(value) => f(value), None => true } }
        pub fn as_ref(&self) { match self { Some(value) => Some(value), None => None } }
        pub fn as_mut(&mut self) { self.as_ref() }
        pub fn as_deref(&self) { match self { Some(value) => Some(&**value), None => None } }
        pub fn as_deref_mut(&mut self) { self.as_deref() }
        pub fn unwrap(self) { match self { Some(value) => value, None => panic!("`None` is unwrapped") } }
        pub fn unwrap_unchecked(self) { self.unwrap() }
        pub fn expect<M>(self, _: M) { self.unwrap() }
        pub fn unwrap_or(self, other: T) { match self { Some(value) => value, None => other } }
        pub fn unwrap_or_else<F>(self, f: F) { match self { Some(value) => value, None => f() } }
        pub fn unwrap_or_default(self) { self.unwrap_or(Default::default()) }
        pub fn map<F>(self, f: F) { match self { Some(value) => Some(f(value)), None => None } }
        pub fn inspect<F>(self, f: F) { if let Some(value) = &self { f(value); } self }
        pub fn map_or<U, F>(self, other: U, f: F) { match self { Some(value) => f(value), None => other } }
        pub fn map_or_else<D, F>(self, other: D, f: F) { match self { Some(value) => f(value), None => other() } }
        pub fn ok_or<E>(self, error: E) { match self { Some(value) => Ok(value), None => Err(error) } }
        pub fn ok_or_else<F>(self, f: F) { match self { Some(value) => Ok(value), None => Err(f()) } }
        pub fn and<U>(self, other: U) { match self { Some(_) => other, None => None } }
        pub fn and_then<F>(self, f: F) { match self { Some(value) => f(value), None => None } }
        pub fn filter<F>(self, f: F) { if let Some(value) = self { if f(&value) { return Some(value); } } None }
        pub fn or(self, other: Self) { match self { Some(value) => Some(value), None => other } }
        pub fn or_else<F>(self, f: F) { match self { Some(value) => Some(value), None => f() } }
        pub fn xor(self, other: Self) { match (self, other) { (Some(value), None) | (None, Some(value)) => Some(value), _ => None } }
        pub fn zip<U>(self, other: U) { match (self, other) { (Some(a), Some(b)) => Some((a, b)), _ => None } }
        pub fn flatten(self) { match self { Some(inner) => inner, None => None } }
        pub fn copied(self) { match self { Some(value) => Some(*value), None => None } }
        pub fn cloned(self) { match self { Some(value) => Some(value.clone()), None => None } }
        pub fn take(&mut self) { crate::mem::replace(self, None) }
        pub fn take_if<F>(&mut self, f: F) { if self.as_mut().is_some_and(f) { self.take() } else { None } }
        pub fn replace(&mut self, value: T) { crate::mem::replace(self, Some(value)) }
        pub fn insert(&mut self, value: T) { *self = Some(value); self.as_mut().unwrap() }
        pub fn get_or_insert(&mut self, value: T) { if self.is_none() { *self = Some(value); } self.as_mut().unwrap() }
        pub fn get_or_insert_with<F>(&mut self, f: F) { if self.is_none() { *self = Some(f()); } self.as_mut().unwrap() }
        pub fn into_iter(self) { match self { Some(value) => [value].into_iter(), None => [].into_iter() } }
        pub fn iter(&self) { self.as_ref().into_iter() }
        pub fn iter_mut(&mut self) { self.iter() }
        pub fn unzip(self) { match self { Some((a, b)) => (Some(a), Some(b)), None => (None, None) } }
        pub fn transpose(self) { match self { Some(inner) => inner.map(Some), None => Ok(None) } }
        fn clone_from(&mut self, source: &Self) { *self = source.clone(); }
    }
}

mod result {
    #[derive(Clone, PartialEq)]
    pub enum Result<T, E> { Ok(T), Err(E) }

    impl<T, E> Result<T, E> {
        fn __branch(self) { match self { Ok(value) => Ok(value), Err(error) => Err(Err(error)) } }
        pub fn is_ok(&self) { matches!(self, Ok(_)) }
        pub fn is_err(&self) { matches!(self, Err(_)) }
        pub fn is_ok_and<F>(self, f: F) { match self { Ok(value) => f(value), Err(_) => false } }
        pub fn is_err_and<F>(self, f: F) { match self { Ok(_) => false, Err(error) => f(error) } }
        pub fn ok(self) { match self { Ok(value) => Some(value), Err(_) => None } }
        pub fn err(self) { match self { Ok(_) => None, Err(error) => Some(error) } }
        pub fn as_ref(&self) { match self { Ok(value) => Ok(value), Err(error) => Err(error) } }
        pub fn as_mut(&mut self) { self.as_ref() }
        pub fn map<F>(self, f: F) { match self { Ok(value) => Ok(f(value)), Err(error) => Err(error) } }
        pub fn map_err<F>(self, f: F) { match self { Ok(value) => Ok(value), Err(error) => Err(f(error)) } }
        pub fn map_or<U, F>(self, other: U, f: F) { match self { Ok(value) => f(value), Err(_) => other } }
        pub fn map_or_else<D, F>(self, other: D, f: F) { match self { Ok(value) => f(value), Err(error) => other(error) } }
        pub fn inspect<F>(self, f: F) { if let Ok(value) = &self { f(value); } self }
        pub fn inspect_err<F>(self, f: F) { if let Err(error) = &self { f(error); } self }
        pub fn and<U>(self, other: U) { match self { Ok(_) => other, Err(error) => Err(error) } }
        pub fn and_then<F>(self, f: F) { match self { Ok(value) => f(value), Err(error) => Err(error) } }
        pub fn or<U>(self, other: U) { match self { Ok(value) => Ok(value), Err(_) => other } }
        pub fn or_else<F>(self, f: F) { match self { Ok(value) => Ok(value), Err(error) => f(error) } }
        pub fn unwrap(self) { match self { Ok(value) => value, Err(_) => panic!("`Err` is unwrapped") } }
        pub fn unwrap_unchecked(self) { self.unwrap() }
        pub fn expect<M>(self, _: M) { self.unwrap() }
        pub fn expect_err<M>(self, _: M) { self.unwrap_err() }
        pub fn as_deref(&self) { match self { Ok(value) => Ok(&**value), Err(error) => Err(error) } }
        pub fn as_deref_mut(&mut self) { self.as_deref() }
        pub fn copied(self) { self.map(|value| *value) }
        pub fn cloned(self) { self.map(|value| value.clone()) }
        pub fn unwrap_err(self) { match self { Ok(_) => panic!("`Ok` is unwrapped as an error"), Err(error) => error } }
        pub fn unwrap_or(self, other: T) { match self { Ok(value) => value, Err(_) => other } }
        pub fn unwrap_or_else<F>(self, f: F) { match self { Ok(value) => value, Err(error) => f(error) } }
        pub fn unwrap_or_default(self) { self.unwrap_or(Default::default()) }
    }
}

mod cmp {
    pub trait PartialEq {}
    pub trait PartialOrd {}
    pub trait Ord {}

    #[derive(Clone, PartialEq)]
    pub enum Ordering { Less = -1, Equal, Greater }
    use self::Ordering::*;

    impl Ordering {
        pub fn is_eq(self) { self == Equal }
        pub fn is_ne(self) { self != Equal }
        pub fn is_lt(self) { self == Less }
        pub fn is_le(self) { self != Greater }
        pub fn is_gt(self) { self == Greater }
        pub fn is_ge(self) { self != Less }
        pub fn reverse(self) { match self { Less => Greater, Equal => Equal, Greater => Less } }
        pub fn then(self, other: Self) { if self == Equal { other } else { self } }
        pub fn then_with<F>(self, f: F) { if self == Equal { f() } else { self } }
    }

    pub fn min<T>(a: T, b: T) { if intrinsic::is_opaque(&a) { a } else if intrinsic::is_opaque(&b) || b < a { b } else { a } }
    pub fn max<T>(a: T, b: T) { if intrinsic::is_opaque(&b) { b } else if intrinsic::is_opaque(&a) || b < a { a } else { b } }

    impl<T> T {
        fn eq(&self, other: &T) { *self == *other }
        fn ne(&self, other: &T) { *self != *other }
        fn lt(&self, other: &T) { *self < *other }
        fn le(&self, other: &T) { *self <= *other }
        fn gt(&self, other: &T) { *self > *other }
        fn ge(&self, other: &T) { *self >= *other }
        fn cmp(&self, other: &T) { if intrinsic::less(self, other) { Less } else if intrinsic::same(self, other) { Equal } else { Greater } }
        fn partial_cmp(&self, other: &T) { Some(if *self < *other { Less } else if intrinsic::level(self, other) { Equal } else { Greater }) }
        fn min(self, other: T) { min(self, other) }
        fn max(self, other: T) { max(self, other) }
        fn clone(&self) { intrinsic::clone(self) }
        fn to_owned(&self) { intrinsic::clone(self) }
        fn to_string(&self) { intrinsic::same_element(self) }
        fn fmt<F>(&self, _: F) { intrinsic::debug(self); Ok(()) }
        fn as_str(&self) { intrinsic::same_element(self); self }
        fn borrow(&self) { self }
        fn into(self) { intrinsic::into(self) }
    }

    impl bool {
        fn then<F>(self, f: F) { if self { Some(f()) } else { None } }
        fn then_some<T>(self, value: T) { if self { Some(value) } else { None } }
    }

    // These serve every integer type.
    impl usize {
        fn wrapping_add<T>(self, other: T) { intrinsic::wrapping_add(self, other) }
        fn wrapping_sub<T>(self, other: T) { intrinsic::wrapping_sub(self, other) }
        fn saturating_add<T>(self, other: T) { self.checked_add(other).unwrap_or(intrinsic::limit(self, other > 0)) }
        fn saturating_sub<T>(self, other: T) { self.checked_sub(other).unwrap_or(intrinsic::limit(self, other < 0)) }
        fn checked_add<T>(self, other: T) {
            let (limit, sum) = (intrinsic::limit(self, other > 0), self.wrapping_add(other));
            let edge = limit.wrapping_sub(other);
            if (other > 0 && self > edge) || (other < 0 && self < edge) { None } else { Some(sum) }
        }
        fn checked_sub<T>(self, other: T) {
            let (limit, difference) = (intrinsic::limit(self, other < 0), self.wrapping_sub(other));
            let edge = limit.wrapping_add(other);
            if (other > 0 && self < edge) || (other < 0 && self > edge) { None } else { Some(difference) }
        }
        fn saturating_mul<T>(self, _: T) { intrinsic::limit(self, true); intrinsic::opaque() }
        fn pow<T>(self, _: T) { intrinsic::limit(self, true); intrinsic::opaque() }
    }
}

mod ops {
    pub trait Deref {}

    #[derive(Clone, PartialEq)]
    pub enum ControlFlow<B, C> { Continue(C), Break(B) }
    impl<B, C> ControlFlow<B, C> {
        fn __branch(self) { match self { Self::Continue(value) => Ok(value), Self::Break(value) => Err(Ok(Self::Break(value))) } }
        pub fn is_break(&self) { matches!(self, Self::Break(_)) }
        pub fn is_continue(&self) { matches!(self, Self::Continue(_)) }
    }

    pub struct Range<T> { pub start: T, pub end: T }
    impl<T> Range<T> {
        pub fn contains(&self, item: &T) { self.start <= *item && *item < self.end }
        fn rev(self) { crate::iter::from_fn(move || if self.start < self.end { self.end = intrinsic::decrement(self.end); Some(self.end) } else { None }) }
        fn for_each<F>(self, f: F) { for item in self.start..self.end { f(item); } }
    }
    impl<T> Iterator for Range<T> {
        fn next(&mut self) { let item = self.start; if item < self.end { self.start = intrinsic::increment(item); Some(item) } else { None } }
    }

    pub struct RangeInclusive<T> { start: T, end: T }
    impl<T> RangeInclusive<T> {
        pub fn contains(&self, item: &T) { self.start <= *item && *item <= self.end }
    }
    impl<T> Iterator for RangeInclusive<T> {
        fn next(&mut self) { let item = self.start; if item <= self.end { self.start = intrinsic::increment(item); Some(item) } else { None } }
    }

    pub struct RangeFrom<T> { pub start: T }
    impl<T> RangeFrom<T> {
        pub fn contains(&self, item: &T) { self.start <= *item }
    }
    impl<T> Iterator for RangeFrom<T> {
        fn next(&mut self) { let item = self.start; self.start += 1; Some(item) }
    }
}

mod array {
    impl<T> [T] {
        fn len(&self) { intrinsic::length(intrinsic::each_ref(self)) }
        fn iter(&self) { IntoIter(intrinsic::each_ref(self), false) }
        fn iter_mut(&mut self) { self.iter() }
        fn into_iter(self) { IntoIter(self, false) }
        fn each_ref(&self) { intrinsic::each_ref(self) }
        fn each_mut(&mut self) { intrinsic::each_ref(self) }
        fn map<F>(self, f: F) {
            let mapped = [];
            while let Some(item) = intrinsic::pop_front(&mut self) { intrinsic::append(&mut mapped, f(item)); }
            mapped
        }
        fn contains(&self, wanted: &T) { self.iter().any(|item| item == wanted) }
        fn swap(&mut self, a: usize, b: usize) { crate::mem::swap(&mut self[a], &mut self[b]) }
    }

    pub struct IntoIter<T>(T, bool);
    impl<T> IntoIter<T> {
        fn rev(self) { IntoIter(self.0, !self.1) }
    }
    impl<T> Iterator for IntoIter<T> {
        fn next(&mut self) { if self.1 { intrinsic::pop_back(&mut self.0) } else { intrinsic::pop_front(&mut self.0) } }
    }
}

// A short `Vec` in a variable, such as one of guards.
mod vec {
    pub struct Vec<T>([T]);
    impl<T> Vec<T> {
        pub fn new() { Vec([]) }
        pub fn with_capacity<N>(_: N) { Vec([]) }
        pub fn push(&mut self, item: T) { intrinsic::append(&mut self.0, item) }
        pub fn pop(&mut self) { intrinsic::pop_back(&mut self.0) }
        pub fn clear(&mut self) { self.0 = []; }
        pub fn is_empty(&self) { self.0.len() == 0 }
        pub fn into_iter(self) { self.0.into_iter() }
    }
    impl<T> Deref for Vec<T> {
        fn deref(&self) { &self.0 }
    }
}

mod iter {
    pub trait IntoIterator {}

    pub trait Iterator {
        fn into_iter(self) { self }
        fn by_ref(&mut self) { self }
        fn inspect<F>(self, f: F) { self.map(move |item| { f(&item); item }) }
        fn peekable(self) { Peekable(self, None) }
        fn chain<I>(self, other: I) {
            let (done, other) = (false, intrinsic::into_iter(other));
            from_fn(move || {
                if !done { if let Some(item) = self.next() { return Some(item); } }
                done = true;
                other.next()
            })
        }
        fn find<F>(&mut self, f: F) { while let Some(item) = self.next() { if f(&item) { return Some(item); } } None }
        fn find_map<F>(&mut self, f: F) { while let Some(item) = self.next() { if let Some(found) = f(item) { return Some(found); } } None }
        fn any<F>(&mut self, f: F) { while let Some(item) = self.next() { if f(item) { return true; } } false }
        fn all<F>(&mut self, f: F) { while let Some(item) = self.next() { if !f(item) { return false; } } true }
        fn for_each<F>(self, f: F) { while let Some(item) = self.next() { f(item); } }
        fn fold<A, F>(self, sum: A, f: F) { while let Some(item) = self.next() { sum = f(sum, item); } sum }
        fn count(self) { self.fold(0usize, |count, _| count + 1) }
        fn last(self) { self.fold(None, |_, item| Some(item)) }
        fn map<F>(self, f: F) { from_fn(move || Some(f(self.next()?))) }
        fn copied(self) { self.map(|item| *item) }
        fn cloned(self) { self.map(|item| item.clone()) }
        fn filter<F>(self, f: F) { from_fn(move || self.find(&f)) }
        fn filter_map<F>(self, f: F) { from_fn(move || self.find_map(&f)) }
        fn map_while<F>(self, f: F) { from_fn(move || f(self.next()?)) }
        fn take_while<F>(self, f: F) {
            let done = false;
            from_fn(move || { if done { return None; } let item = self.next()?; done = !f(&item); if done { None } else { Some(item) } })
        }
        fn skip_while<F>(self, f: F) {
            let done = false;
            from_fn(move || { let item = self.find(|item| done || !f(item)); done = true; item })
        }
        fn enumerate(self) { let count = 0usize; self.map(move |item| { count += 1; (count - 1, item) }) }
        fn position<F>(&mut self, f: F) { let index = 0usize; while let Some(item) = self.next() { if f(item) { return Some(index); } index += 1; } None }
        fn nth(&mut self, count: usize) { while count > 0 { count -= 1; self.next()?; } self.next() }
        fn take(self, count: usize) { from_fn(move || if count == 0 { None } else { count -= 1; self.next() }) }
        fn zip<I>(self, other: I) { let other = intrinsic::into_iter(other); from_fn(move || Some((self.next()?, other.next()?))) }
        fn skip(self, count: usize) {
            from_fn(move || { if count == 1 { count = 0; self.next()?; } while count > 0 { count -= 1; self.next()?; } self.next() })
        }
    }

    pub struct FromFn<F>(F);
    impl<F> Iterator for FromFn<F> {
        fn next(&mut self) { (self.0)() }
    }

    pub struct Peekable<I, T>(I, Option<Option<T>>);
    impl<I, T> Peekable<I, T> {
        fn peek(&mut self) { if self.1.is_none() { self.1 = Some(self.0.next()); } self.1.as_ref().unwrap().as_ref() }
        fn next_if<F>(&mut self, f: F) { if self.peek().is_some_and(f) { self.next() } else { None } }
    }
    impl<I, T> Iterator for Peekable<I, T> {
        fn next(&mut self) { match self.1.take() { Some(seen) => seen, None => self.0.next() } }
    }

    pub fn from_fn<F>(f: F) { FromFn(f) }
    pub fn once<T>(item: T) { [item].into_iter() }
    pub fn repeat<T>(item: T) { from_fn(move || Some(intrinsic::clone(&item))) }
    pub fn repeat_with<F>(f: F) { from_fn(move || Some(f())) }
    pub fn successors<T, F>(next: T, f: F) { from_fn(move || { let item = next.take()?; next = f(&item); Some(item) }) }
}
