//! A file in an awkward style compiles against the stand-ins with plain `rustc`, and keeps its lines.

use adapter::{Kind, Role};
use miner_tracer::{Interface, standalone};
use std::process::Command;

const MAIN: &str = r#"
#[test]
fn run() {
    let call = |method, arg| rt::Call { method, arg };
    let threads = vec![vec![call(0, 1), call(1, 0)], vec![call(0, 2)], vec![call(1, 0), call(0, 3)]];
    let scenario = rt::Scenario { before: vec![], threads, after: vec![call(2, 0), call(1, 0)] };
    for seed in 0..30 {
        let execution = rt::random(&subject(), &scenario, seed, Default::default());
        print!("{}", execution.describe(&subject(), 200));
        assert_eq!(execution.fault(&subject()), None);
    }
    let calls = [call(0, 1), call(0, 2), call(0, 3), call(0, 4), call(2, 0)];
    let execution = rt::sequential(&subject(), &calls, 0, Default::default());
    assert_eq!(execution.fault(&subject()).unwrap().0, rt::Fault::Invariant);
}
"#;

#[test]
fn an_awkward_file() {
    let source = format!(
        "\u{feff}{}",
        include_str!("styles/awkward.rs").replace('\n', "\r\n")
    );
    let interface = Interface {
        name: "Heap".to_owned(),
        kind: Kind::Stack,
        methods: vec![
            ("give".to_owned(), Role::Push),
            ("take_if".to_owned(), Role::PopIf),
        ],
        element: "0".to_owned(),
        look: Some(adapter::Look {
            lists: vec![("top".to_owned(), false)],
            link: "1".to_owned(),
            counters: vec!["size".to_owned()],
            reported: "top -> n1 -> n2 -> n3 -> n4 -> null; size = 4; ".to_owned(),
        }),
    };
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join("all.rs"),
        standalone(&source, &interface, true, MAIN).unwrap(),
    )
    .unwrap();
    let arguments = ["--edition", "2021", "--test", "all.rs"];
    let built = Command::new("rustc")
        .args(arguments)
        .current_dir(&folder)
        .output()
        .unwrap();
    assert!(
        built.status.success(),
        "{}",
        String::from_utf8_lossy(&built.stderr)
    );

    let output = Command::new(folder.path().join("all"))
        .arg("--nocapture")
        .output()
        .unwrap();
    let steps = String::from_utf8_lossy(&output.stdout);
    assert!(
        output.status.success(),
        "{steps}{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let line = |text| source.lines().position(|line| line.contains(text)).unwrap() + 1;
    for expected in [
        format!("lock for reading, line {}", line("gate.read")),
        format!("load (Acquire), line {}", line("load_consume")),
        format!(
            "failed weak exchange (Relaxed), line {}",
            line("fetch_update")
        ),
        format!("  unpin, line {}", line("repin")),
        format!("retire, line {}", line("defer_unchecked")),
        "returns Some(2)".to_owned(),
        "1 passed".to_owned(),
    ] {
        assert!(steps.contains(&expected), "no `{expected}` in\n{steps}");
    }
}
