//! What the installed rustc emits.

use std::process::Command;
use std::sync::LazyLock;

use super::ir::{Callee, Constant, Op, Ordering, Part, Program, Shape, TypeId, Value};
use super::{function, link, ops, unread};

/// The IR of a crate, which rustc compiles with `flags`.
fn compile(source: &str, flags: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("sample.rs"), source).unwrap();
    let output = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()))
        .args(["sample.rs", "--edition=2024", "-Cpanic=abort"])
        .args(flags.split(' '))
        .current_dir(&folder)
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    std::fs::read_to_string(folder.path().join("sample.ll")).unwrap()
}

const SOURCE: &str = include_str!("sample.rs.txt");

pub(crate) static TEXT: LazyLock<String> = LazyLock::new(|| {
    compile(
        SOURCE,
        "--crate-type=lib -Copt-level=1 -Cno-prepopulate-passes -Csymbol-mangling-version=v0 -Ccodegen-units=1 -g --emit=llvm-ir",
    )
});

static SAMPLE: LazyLock<Program> = LazyLock::new(|| link(&[&TEXT]));

#[test]
fn all_of_a_crate_is_read() {
    assert!(SAMPLE.symbols().count() > 500);
    assert_eq!(unread(&SAMPLE), [""; 0]);
}

#[test]
fn all_of_std_is_read_and_defines_what_a_crate_declares() {
    let std = compile("", "--crate-type=staticlib -Clto=fat --emit=llvm-ir,link");
    let program = link(&[&TEXT, &std]);
    assert_eq!(unread(&program), [""; 0]);
    let write = program
        .symbols()
        .find(|&symbol| program.path(symbol) == "core::fmt::write")
        .unwrap();
    assert!(program.function(write).unwrap().blocks.len() > 1);
}

#[test]
fn atomics_keep_their_orderings() {
    let functions = SAMPLE
        .symbols()
        .filter_map(|symbol| SAMPLE.function(symbol).ok());
    let ops: Vec<_> = functions.flat_map(ops).collect();
    let has = |wanted: fn(&Op) -> bool| ops.iter().any(|op| wanted(op));
    assert!(has(|op| matches!(op, Op::Fence(Ordering::SeqCst))));
    assert!(has(|op| matches!(op, Op::CompilerFence)));
    assert!(has(|op| matches!(
        op,
        Op::ReadModifyWrite {
            ordering: Ordering::Release,
            ..
        }
    )));
    assert!(has(|op| matches!(
        op,
        Op::CompareExchange {
            success: Ordering::AcqRel,
            failure: Ordering::Acquire,
            weak: true,
            ..
        }
    )));
    assert!(has(|op| matches!(
        op,
        Op::Load {
            ordering: Some(Ordering::Relaxed),
            ..
        }
    )));
    assert!(has(|op| matches!(
        op,
        Op::Load {
            ordering: None,
            noundef: true,
            ..
        }
    )));
    assert!(has(
        |op| matches!(op, Op::Call(call) if matches!(&call.callee, Callee::Assembly { text, .. } if text.is_empty()))
    ));
}

#[test]
fn constants_have_the_values_of_the_source() {
    let tenth = Value::Constant(Constant::Int(0.1_f32.to_bits().into()));
    assert!(ops(function(&SAMPLE, "widen")).any(|op| op.values().contains(&&tenth)));
    assert!(
        ops(function(&SAMPLE, "foreign"))
            .any(|op| matches!(op, Op::Switch { cases, .. } if cases[0].0 == 1 << 127))
    );
    let table = SAMPLE.global(SAMPLE.lookup("TABLE").unwrap()).unwrap();
    let widen = Constant::Address {
        symbol: SAMPLE.lookup("widen").unwrap(),
        offset: 0,
    };
    assert!(
        table
            .relocations
            .iter()
            .any(|relocation| relocation.value == widen)
    );
}

/// The fields on the way to each word of a type, and what it points to.
fn words(ty: TypeId) -> Vec<(String, Option<TypeId>)> {
    let name = |part: Part| match part {
        Part::Field(name) => name,
        Part::Index(index) => index.to_string(),
    };
    let word = |offset| {
        let parts: Vec<_> = SAMPLE
            .fields_at(ty, offset)
            .into_iter()
            .map(|step| name(step.part))
            .collect();
        (parts.join("."), SAMPLE.pointee_at(ty, offset))
    };
    (0..SAMPLE.source_type(ty).unwrap().size)
        .step_by(8)
        .map(word)
        .collect()
}

#[test]
fn debug_information_names_lines_variables_and_fields() {
    let grow = function(&SAMPLE, "grow");
    let frame = &SAMPLE.frames(grow.location.unwrap())[0];
    assert!(
        SOURCE
            .lines()
            .nth(frame.line as usize - 1)
            .unwrap()
            .starts_with("pub fn grow")
    );
    assert_eq!((&*frame.file.name, &*frame.function), ("sample.rs", "grow"));
    let list = SAMPLE.variable(grow.bindings[0].variable).unwrap();
    assert_eq!(
        (&*list.name, list.ty),
        ("list", SAMPLE.signature(SAMPLE.lookup("grow").unwrap())[1])
    );

    let in_scope = |binding: usize, at: usize| {
        SAMPLE.in_scope(
            grow.bindings[binding].variable,
            grow.bindings[at].location.unwrap(),
        )
    };
    assert_eq!(
        [in_scope(0, 1), in_scope(1, 1), in_scope(1, 0)],
        [true, true, false]
    );

    let fields = words(SAMPLE.pointee_at(list.ty.unwrap(), 0).unwrap());
    assert!(fields.iter().any(|(path, _)| path.starts_with("len.")));
    let (path, node) = fields
        .iter()
        .rfind(|(path, pointee)| path.starts_with("head.data") && pointee.is_some())
        .unwrap();
    let ty = SAMPLE.source_type(node.unwrap()).unwrap();
    assert_eq!(
        (&*ty.namespace, &*ty.name),
        ("sample", "Node<u32>"),
        "{path}"
    );
    assert!(
        words(node.unwrap())
            .iter()
            .any(|(path, pointee)| path.starts_with("next.2.") && pointee == node)
    );

    let Shape::Struct(members) = &ty.shape else {
        panic!("{ty:?}")
    };
    let Shape::Enum {
        tag: Some(_),
        variants,
    } = &SAMPLE.source_type(members[0].ty).unwrap().shape
    else {
        panic!("{members:?}")
    };
    let variants: Vec<_> = variants
        .iter()
        .map(|variant| (&*variant.name, variant.tag, variant.members.len()))
        .collect();
    assert_eq!(variants, [("None", Some(0), 0), ("Some", Some(1), 1)]);
}
