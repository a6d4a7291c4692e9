//! Each kind of element gives back the number that it was built from, when the driver runs natively.

use miner_compiler::api::{Api, Entry, Param};
use miner_compiler::{Input, Options, Selection, compile};
use std::process::Command;

const STACKS: &str = include_str!("elements.rs.in");

/// Hooks that print each number that an answer has. A token is a boxed number.
const HOST: &str = r#"
static mut OBJECT: *mut u8 = std::ptr::null_mut();
#[unsafe(no_mangle)] extern "C" fn miner_new(number: i64) -> *mut i64 { Box::into_raw(Box::new(number)) }
#[unsafe(no_mangle)] extern "C" fn miner_seen(token: &i64) { println!("{token}") }
#[unsafe(no_mangle)] extern "C" fn miner_number(number: i64) { println!("{number}") }
#[unsafe(no_mangle)] extern "C" fn miner_object(_: u32, object: *mut u8) { unsafe { OBJECT = object } }
#[unsafe(no_mangle)] extern "C" fn miner_drop(_: *mut i64) {}
#[unsafe(no_mangle)] extern "C" fn miner_variant(_: u32) {}
#[unsafe(no_mangle)] extern "C" fn miner_returned() {}
"#;

fn entry<'a>(api: &'a Api, name: &str) -> &'a Entry {
    api.entries
        .iter()
        .find(|entry| entry.name == name)
        .unwrap_or_else(|| panic!("no `{name}` in {api}"))
}

#[test]
fn numbers_come_back() {
    let input = Input::Text {
        name: "input.rs".to_owned(),
        text: STACKS.to_owned(),
    };
    let all = compile(&input, &Options::default(), &Selection::default()).unwrap();
    let (mut program, mut main, mut expected, mut tracked) = (
        STACKS.to_owned() + HOST,
        String::new(),
        String::new(),
        String::new(),
    );
    for compiled in &all {
        let api = &compiled.api;
        let call = |name, number: i128| {
            let symbol = &entry(api, name).symbol;
            format!(
                "__{}::{symbol}(OBJECT, {number}i128 as i64, 0);\n",
                symbol.rsplit_once('_').unwrap().0
            )
        };
        let [Param::Element(element)] = &entry(api, "push").params[..] else {
            panic!("no element in {api}")
        };
        tracked.extend(element.tracked.then_some(api.name.as_str()));
        program += &compiled.driver;
        main += &call("new", 0);
        let ends = [*element.range.start(), *element.range.end()];
        for number in ends
            .into_iter()
            .chain(0..4)
            .filter(|number| element.range.contains(number))
        {
            main += &(call("push", number) + &call("pop", 0));
            expected += &format!("{}\n", number as i64);
        }
    }
    assert_eq!((all.len(), tracked.as_str()), (21, "GIKLM"));

    let folder = tempfile::tempdir().unwrap();
    let (source, binary) = (
        folder.path().join("main.rs"),
        folder.path().join("main.exe"),
    );
    std::fs::write(
        &source,
        format!("{program} fn main() {{ unsafe {{ {main} }} }}"),
    )
    .unwrap();
    let rustc = Command::new("rustc")
        .args(["--edition=2024", "--cap-lints=allow", "-o"])
        .args([&binary, &source])
        .output()
        .unwrap();
    assert!(
        rustc.status.success(),
        "{}",
        String::from_utf8_lossy(&rustc.stderr)
    );
    assert_eq!(
        String::from_utf8(Command::new(binary).output().unwrap().stdout).unwrap(),
        expected
    );
}
