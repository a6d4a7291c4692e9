//! The page in headless Chromium, with real key presses and clicks. `.ci/browser` runs these tests.
//! `$CHROMIUM` names the browser if it is not `chromium` on the path.

#![cfg(unix)]

mod support;

use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::process::{Child, ChildStdout, Command, Stdio};
use tempfile::TempDir;

/// Chromium reads the DevTools protocol from descriptor 3, and answers on 4.
const LAUNCH: &str = r#"exec timeout 120 "${CHROMIUM:-chromium}" "$@" 3<&0 4>&1 >/dev/null 2>&1"#;
const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync \
    --disable-background-networking --disable-component-update --remote-debugging-pipe \
    --user-data-dir=profile --window-size=1280,900";

/// A browser that shows the page of one report.
struct Browser {
    child: Child,
    answers: BufReader<ChildStdout>,
    session: Option<Value>,
    _scratch: TempDir,
}

impl Browser {
    fn open(args: &[&str], exit: i32) -> Browser {
        let scratch = tempfile::tempdir().unwrap();
        support::report(scratch.path(), args, exit);
        let url = format!("file://{}/out/report.html", scratch.path().display());
        let is_root = scratch.path().metadata().unwrap().uid() == 0;
        let mut command = Command::new("sh");
        command
            .args(["-c", LAUNCH, "sh"])
            .args(FLAGS.split_whitespace())
            .args(is_root.then_some("--no-sandbox"));
        let mut child = command
            .current_dir(&scratch)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut browser = Browser {
            answers: BufReader::new(child.stdout.take().unwrap()),
            child,
            session: None,
            _scratch: scratch,
        };
        let target = browser.call("Target.createTarget", json!({ "url": "about:blank" }));
        let attach = json!({ "targetId": target["targetId"], "flatten": true });
        browser.session = Some(browser.call("Target.attachToTarget", attach)["sessionId"].take());
        browser.call("Page.navigate", json!({ "url": url }));
        while browser.eval("location.protocol + document.readyState") != "file:complete" {}
        browser
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        let mut request = json!({ "id": 1, "method": method, "params": params });
        if let Some(session) = &self.session {
            request["sessionId"] = session.clone();
        }
        write!(self.child.stdin.as_mut().unwrap(), "{request}\0").unwrap();
        loop {
            let mut bytes = Vec::new();
            self.answers.read_until(0, &mut bytes).unwrap();
            assert_eq!(
                bytes.pop(),
                Some(0),
                "the browser has gone; is it installed?"
            );
            let mut answer: Value = serde_json::from_slice(&bytes).unwrap();
            if answer["id"] == 1 {
                assert!(answer["error"].is_null(), "{method}: {answer}");
                return answer["result"].take();
            }
        }
    }

    fn eval(&mut self, expression: &str) -> Value {
        let mut answer = self.call(
            "Runtime.evaluate",
            json!({ "expression": expression, "returnByValue": true }),
        );
        assert!(
            answer["exceptionDetails"].is_null(),
            "{expression}: {answer}"
        );
        answer["result"]["value"].take()
    }

    /// The text of each element that matches and can be seen.
    fn visible(&mut self, selector: &str) -> Vec<String> {
        let all = format!("[...document.querySelectorAll({selector:?})]");
        serde_json::from_value(self.eval(&format!(
            "{all}.filter(e => e.checkVisibility()).map(e => e.textContent)"
        )))
        .unwrap()
    }

    fn press(&mut self, key: &str) {
        for kind in ["rawKeyDown", "keyUp"] {
            self.call(
                "Input.dispatchKeyEvent",
                json!({ "type": kind, "key": key }),
            );
        }
    }

    fn click(&mut self, selector: &str) {
        let element = format!("document.querySelector({selector:?})");
        self.eval(&format!("{element}.scrollIntoView({{ block: 'center' }})"));
        let bounds = self.eval(&format!("{element}.getBoundingClientRect().toJSON()"));
        let [x, y] = ["x", "y"].map(|axis| bounds[axis].as_f64().unwrap() + 4.0);
        for kind in ["mousePressed", "mouseReleased"] {
            let event = json!({ "type": kind, "x": x, "y": y, "button": "left", "clickCount": 1 });
            self.call("Input.dispatchMouseEvent", event);
        }
    }

    /// Checks the verdict and the first section, and that the page fits and loads nothing.
    fn check_frame(&mut self, verdict: &str, first: &str) {
        assert_eq!(self.visible("body > :first-child .verdict"), [verdict]);
        assert_eq!(self.visible("h2")[0], first);
        assert_eq!(
            self.eval("document.documentElement.scrollWidth <= innerWidth"),
            true
        );
        assert_eq!(
            self.eval("document.querySelectorAll('[src], link').length"),
            0
        );
        let broken =
            "[...document.links].filter(a => !document.getElementById(a.hash.slice(1))).length";
        assert_eq!(self.eval(broken), 0);
    }
}

impl Drop for Browser {
    /// The browser ends when its pipe closes.
    fn drop(&mut self) {
        let _ = self.child.wait();
    }
}

#[test]
#[ignore = "needs Chromium"]
fn a_proof_shows_needed_lemmas_and_the_others_after_a_click() {
    let mut page = Browser::open(&["--algo", "fine"], 0);
    page.check_frame("proved", "Assumptions");
    assert!(
        page.visible(".annotated .needed")
            .iter()
            .any(|text| text.starts_with("holds("))
    );
    assert_eq!(page.visible("details code").len(), 0);
    page.click(".annotated summary");
    assert!(!page.visible("details code.proved").is_empty());
    assert_eq!(page.visible(".funnel th").len(), 6);
}

#[test]
#[ignore = "needs Chromium"]
fn a_bug_is_stepped_through_by_keyboard() {
    let mut page = Browser::open(&["--algo", "lockfree-buggy"], 1);
    page.check_frame("bug", "History");
    let rows = page.visible("#the-list .lanes tbody tr").len();
    page.click("#the-list .lanes tbody tr:nth-child(3)");
    for (key, row) in [
        ("ArrowRight", 4),
        ("ArrowUp", 3),
        ("End", rows),
        ("ArrowRight", rows),
        ("Home", 1),
        ("ArrowLeft", 1),
    ] {
        page.press(key);
        assert_eq!(
            page.visible("#the-list .position"),
            [format!("{row} of {rows}")],
            "{key}"
        );
    }
    let (mut marked, mut pointers) = (0, 0);
    for _ in 0..rows {
        let (caption, row) = (
            page.visible("#the-list figcaption"),
            page.visible("#the-list [aria-current] :is(span, b)"),
        );
        assert!(
            caption.len() == 1 && caption[0].ends_with(&row[0]),
            "{caption:?} at {row:?}"
        );
        if let Some((_, node)) = caption[0].split_once("creates ") {
            assert_eq!(page.visible(".touched.unpublished .name"), [node]);
        }
        marked += page.visible(".node.marked").len();
        pointers += page.visible(".pointer.t1").len();
        page.press("ArrowRight");
    }
    assert!(marked > 0 && pointers > 0);
}

#[test]
#[ignore = "needs Chromium"]
fn a_bug_across_files_opens_at_its_decisive_step() {
    let folder = tempfile::tempdir().unwrap();
    let (root, slot) = (folder.path().join("lib.rs"), folder.path().join("slot.rs"));
    let set = "mod slot;
        pub struct Flags([slot::Slot; 256]);
        impl Flags {
            pub fn insert(&self, key: u8) -> bool { self.0[usize::from(key)].claim() }
            pub fn contains(&self, key: u8) -> bool { self.0[usize::from(key)].is_taken() }
            pub fn new() -> Self { Flags(std::array::from_fn(|_| Default::default())) }
        }";
    let helper = "use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
        #[derive(Default)]
        pub struct Slot(AtomicBool);
        impl Slot {
            pub(crate) fn is_taken(&self) -> bool { self.0.load(SeqCst) }
            pub(crate) fn claim(&self) -> bool {
                if self.is_taken() { return false }
                self.0.store(true, SeqCst);
                true
            }
        }";
    std::fs::write(&root, set).unwrap();
    std::fs::write(slot, helper).unwrap();
    let mut page = Browser::open(&[root.to_str().unwrap()], 1);
    page.check_frame("bug", "History");
    assert_eq!(
        page.visible(".here .code")[0].trim(),
        "self.0.store(true, SeqCst);"
    );
    assert!(page.visible("#execution [aria-current] code")[0].contains("slot.rs:8 "));
    let opening = page.visible("#execution .position");
    page.press("ArrowLeft");
    assert_ne!(page.visible("#execution .position"), opening);
    page.press("ArrowRight");
    page.click("#execution figure:not([hidden]) a");
    assert_eq!(
        page.visible(".blamed:target .code")[0].trim(),
        "self.0.store(true, SeqCst);"
    );
}

#[test]
#[ignore = "needs Chromium"]
fn a_deadlock_ends_with_both_locks_held() {
    let input = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../tests/inputs/lazy_lock_order.rs"
    );
    let mut page = Browser::open(&[input], 1);
    page.click("#the-list .lanes tbody tr:last-child");
    let mut holders = page.visible(".node tspan");
    holders.sort();
    assert_eq!(holders, ["locked by T0", "locked by T1"]);
}

#[test]
#[ignore = "needs Chromium"]
fn unknown_shows_the_abstract_state_and_advice() {
    let templates = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../templates/equality.templates"
    );
    let mut page = Browser::open(&["--algo", "stack", "--templates", templates], 3);
    page.check_frame("unknown", "Assumptions");
    assert!(page.visible(".state")[0].contains("->"));
    assert!(page.visible("h3").contains(&"What to try".to_owned()));
    assert_eq!(page.visible(".blamed").len(), 1);
}
