//! The order of events. Each case is compiled here too, so rustc says when guards are dropped.

use miner_model::{Call, Effect, Loc, Observer, OpId, Options, Program, State, ThreadId, lower};
use std::cell::RefCell;

/// A stand-in for a mutex that logs `A` when the lock `a` is taken, and `a` when it is released.
struct Logged<'l>(char, &'l RefCell<String>);
struct Held<'l>(char, &'l RefCell<String>);

impl<'l> Logged<'l> {
    fn lock(&self) -> Held<'l> {
        self.1.borrow_mut().push(self.0.to_ascii_uppercase());
        Held(self.0, self.1)
    }
}

impl std::ops::Deref for Held<'_> {
    type Target = ();

    fn deref(&self) -> &() {
        &()
    }
}

impl Drop for Held<'_> {
    fn drop(&mut self) {
        self.1.borrow_mut().push(self.0);
    }
}

/// The same log of a step program, with the other events in brackets.
struct Log<'p>(&'p Program, String);

impl Observer for Log<'_> {
    fn after(&mut self, _: &State, _: ThreadId, _: Loc, effect: Effect) {
        self.1 += &match effect {
            Effect::Locked(_, lock, _) => self.0.locks[lock.index()].name.to_uppercase(),
            Effect::Unlocked(_, lock, _) => self.0.locks[lock.index()].name.clone(),
            Effect::Accessed { new, order, .. } => format!(
                "[{} {order:?}]",
                if new.is_some() { "write" } else { "read" }
            ),
            Effect::Pinned => "[pin]".into(),
            Effect::Unpinned => "[unpin]".into(),
            Effect::Retired(_) => "[retire]".into(),
            Effect::Freed(_) => "[free]".into(),
            Effect::Fenced(_) => "[fence]".into(),
            _ => String::new(),
        };
    }
}

fn events(body: &str, options: &Options) -> String {
    let source = format!(
        "use crossbeam_epoch::*; use parking_lot::Mutex; use std::sync::atomic::{{fence, Ordering::*}};
         struct Node {{ key: u8, next: Atomic<Node> }}
         #[derive(Default)]
         pub struct Stack {{ a: Mutex<()>, b: Mutex<()>, c: Mutex<()>, top: Atomic<Node> }}
         impl Stack {{
             pub fn push(&self, key: u8) {{
                 let (a, b, c, top) = (&self.a, &self.b, &self.c, &self.top);
                 let new = || Owned::new(Node {{ key, next: Atomic::null() }});
                 {body}
             }}
         }}"
    );
    let program = lower(&source, options).unwrap_or_else(|error| panic!("{error:?}\n{body}"));
    let mut log = Log(&program, String::new());
    State::new(&program, 1)
        .run(
            &program,
            ThreadId(0),
            Call {
                op: OpId(0),
                arg: 1,
            },
            &mut log,
        )
        .unwrap();
    log.1
}

macro_rules! drop_order {
    ($a:ident $b:ident $c:ident: $($body:block)*) => {$({
        let log = RefCell::new(String::new());
        let ($a, $b, $c) = (&Logged('a', &log), &Logged('b', &log), &Logged('c', &log));
        (|| $body)();
        assert_eq!(events(stringify!($body), &Options::default()), *log.borrow(), "{}", stringify!($body));
    })*};
}

#[test]
#[rustfmt::skip]
#[expect(unused, irrefutable_let_patterns, clippy::all, reason = "the cases are odd on purpose")]
fn guards_are_dropped_where_rustc_drops_them() {
    drop_order! { a b c:
        { let x = a.lock(); let y = b.lock(); let x = c.lock(); }
        { let _ = a.lock(); b.lock(); let _c = c.lock(); }
        { let x = a.lock(); let _ = x; _ = x; b.lock(); }
        { let mut x = a.lock(); x = b.lock(); c.lock(); }
        { let x; let y = a.lock(); x = b.lock(); }
        { let pair = (a.lock(), b.lock()); let list = [c.lock()]; }
        { let (x, y) = (a.lock(), b.lock()); }
        { let (x, _) = (a.lock(), b.lock()); c.lock(); }
        { let pair = (a.lock(), b.lock()); drop(pair.1); c.lock(); }
        { let x = &a.lock(); let y = &*b.lock(); c.lock(); }
        { let x = *a.lock(); let y = (&b.lock(), 1); c.lock(); }
        { let x = Some(&a.lock()); let ref y = b.lock(); c.lock(); }
        { (*a.lock(), *b.lock()); c.lock(); }
        { if *a.lock() == () && *b.lock() == () { c.lock(); } }
        { if let () = *a.lock() { b.lock(); } c.lock(); }
        { if let None = Some(a.lock()) {} else { b.lock(); } }
        { match *a.lock() { () if *b.lock() == () => { c.lock(); } _ => {} } }
        { match (a.lock(), b.lock()) { (_, y) => { c.lock(); } } }
        { match Some(a.lock()) { Some(x) if false => {} Some(_) => { b.lock(); } None => {} } }
        { while let () = *a.lock() { b.lock(); break; } }
        { let None = Some(a.lock()) else { b.lock(); return; }; }
        { let z = { let x = a.lock(); *b.lock() }; }
        { let x = a.lock(); 'out: loop { let y = b.lock(); loop { let z = c.lock(); break 'out; } } }
        { let x = a.lock(); if true { drop(x); } b.lock(); }
        { let x = a.lock(); std::mem::forget(b.lock()); let y = std::mem::ManuallyDrop::new(c.lock()); }
        { let mut x = Some(a.lock()); x.replace(b.lock()); x.take(); c.lock(); }
        { let (mut x, mut y) = (a.lock(), b.lock()); std::mem::swap(&mut x, &mut y); }
        { let (mut x, mut y) = (a.lock(), b.lock()); (x, y) = (y, c.lock()); }
        { let x = a.lock(); let f = move || { let _y = &x; }; f(); b.lock(); }
        { let x = a.lock(); None::<u8>.map(|_| drop(x)); b.lock(); }
        { let x = a.lock(); Some(1).map(|_| { b.lock(); drop(x); }); c.lock(); }
        { Some(a.lock()).filter(|_| false).is_some().then(|| b.lock()); c.lock(); }
        { Some(a.lock()).map_or(b.lock(), |_| c.lock()); }
        { Some(a.lock()).and(Some(b.lock())).or(Some(c.lock())); }
        { let f = || Some((a.lock(), b.lock(), None::<u8>?)); f(); c.lock(); }
        { fn two<A, B>(_: A, _y: B) {} two(a.lock(), b.lock()); }
        { fn one<A, B>((x, _): (A, B)) {} one((a.lock(), b.lock())); }
        { struct Two<G> { x: G, y: G } let two = Two { y: a.lock(), x: b.lock() }; let other = Two { x: c.lock(), ..two }; }
        { for x in [a.lock(), b.lock()] { c.lock(); } }
        { for x in [a.lock(), b.lock(), c.lock()] { break; } }
        { let mut held = vec![a.lock()]; held.push(b.lock()); held.pop(); held.push(c.lock()); }
        { let x = Box::new(a.lock()); let y = b.lock(); let z = *x; }
        { assert!(*a.lock() == ()); matches!(*b.lock(), ()).then(|| c.lock()); }
    }
}

#[test]
fn earlier_editions_keep_temporaries_longer() {
    let mut options = Options::default();
    options.edition_2021 = true;
    assert_eq!(
        events(
            "if let None = Some(a.lock()) {} else { b.lock(); }",
            &options
        ),
        "ABba"
    );
    assert_eq!(
        events("let z = { let x = a.lock(); *b.lock() };", &options),
        "ABab"
    );
}

#[test]
fn each_library_call_is_its_events() {
    for (body, expected) in [
        (
            "let mut g = pin(); pin(); g.repin(); g.flush();",
            "[pin][pin][unpin][unpin][pin][unpin]",
        ),
        (
            "top.load_consume(&pin()); fence(SeqCst);",
            "[pin][read Acquire][unpin][fence]",
        ),
        (
            "let g = unsafe { unprotected() }; unsafe { g.defer_destroy(new().into_shared(g)) };",
            "[free]",
        ),
        (
            "let g = pin(); let n = new(); g.defer(move || drop(n));",
            "[pin][retire][unpin]",
        ),
        (
            "let g = &pin(); let n = new().into_shared(g); top.fetch_update(Release, Relaxed, g, |_| Some(n));",
            "[pin][read Relaxed][write Release][unpin]",
        ),
        (
            "let g = &pin(); top.store(new(), Release); top.compare_exchange(Shared::null(), new(), AcqRel, Acquire, g);",
            "[pin][write Release][read Acquire][free][unpin]",
        ),
        (
            "let g = &pin(); let n = top.compare_exchange(Shared::null(), new(), SeqCst, SeqCst, g).unwrap(); assert!(!n.is_null());",
            "[pin][write SeqCst][unpin]",
        ),
        (
            "let g = &pin(); let n = top.fetch_or(1, SeqCst, g); assert!(n.with_tag(1).is_null() && top.load(Relaxed, g) != n);",
            "[pin][write SeqCst][read Relaxed][unpin]",
        ),
    ] {
        assert_eq!(events(body, &Options::default()), expected, "{body}");
    }
}
