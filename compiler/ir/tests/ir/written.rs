//! Handwritten text, with the values that it must give.

use super::ir::{
    BlockId, Callee, Constant, Error, Module, Op, Part, Register, SymbolKind, Type, Value,
};
use super::{function, link, ops};

pub(crate) const TEXT: &str = include_str!("written.ll");

#[test]
fn a_global_is_its_bytes_holes_and_addresses() {
    let program = link(&[TEXT]);
    let [text, table] = ["text", "table"].map(|name| program.lookup(name).unwrap());
    assert_eq!(program.global(text).unwrap().bytes, b"a\"\\\0");
    let global = program.global(table).unwrap();
    assert_eq!(
        (&global.bytes[..2], global.bytes.len()),
        (&[0xfe, 0xff][..], 16)
    );
    assert_eq!(global.undefined, std::slice::from_ref(&(2..4)));
    let relocations: Vec<_> = global
        .relocations
        .iter()
        .map(|it| (it.offset, it.size, it.value.clone()))
        .collect();
    assert_eq!(
        relocations,
        [
            (
                4,
                8,
                Constant::Address {
                    symbol: text,
                    offset: 3
                }
            ),
            (
                12,
                4,
                Constant::Relative {
                    symbol: text,
                    offset: 0,
                    base: table
                }
            )
        ]
    );
    assert!(global.thread_local && !global.constant);
    assert_eq!(
        (global.section.as_deref(), global.align),
        (Some(".tdata"), 8)
    );
    assert_eq!(
        program.variable(global.variable.unwrap()).unwrap().name,
        "TABLE"
    );
}

#[test]
fn control_flow_keeps_only_the_normal_edges() {
    for text in [
        TEXT.to_owned(),
        TEXT.replace("\r\n", "\n").replace('\n', "\r\n"),
    ] {
        let program = link(&[&text]);
        let flow = function(&program, "flow");
        assert_eq!(flow.parameters[0].byval, Some(24));
        let ops: Vec<_> = ops(flow).collect();
        let [
            Op::Offset {
                offset, indices, ..
            },
            Op::Call(call),
            Op::Jump(BlockId(1)),
            Op::Switch { cases, .. },
            Op::Unreachable,
            Op::Return(_),
        ] = &ops[..]
        else {
            panic!("{ops:?}");
        };
        assert_eq!(
            (*offset, &indices[0].0.value, indices[0].1),
            (-24, &Value::Register(Register(1)), 8)
        );
        assert_eq!(call.callee, Callee::Symbol(program.lookup("flow").unwrap()));
        assert_eq!(cases[..], [(u64::MAX.into(), BlockId(3))]);
        let from: Vec<_> = flow.blocks[1].phis[0]
            .incoming
            .iter()
            .map(|edge| edge.0)
            .collect();
        assert_eq!(from, [BlockId(0), BlockId(1)]);
    }
}

#[test]
fn an_unknown_instruction_spoils_only_itself() {
    let program = link(&[TEXT]);
    let lanes = function(&program, "lanes");
    let ops: Vec<_> = ops(lanes).collect();
    let [
        Op::Shuffle { mask, right, .. },
        Op::Compare { .. },
        Op::Unsupported(text),
        Op::Return(_),
    ] = &ops[..]
    else {
        panic!("{ops:?}");
    };
    assert_eq!(mask[..], [Some(3), None]);
    assert_eq!(
        *right,
        Value::Constant(Constant::Aggregate(
            [Constant::Int(255), Constant::Int(255)].into()
        ))
    );
    assert!(text.contains("va_arg") && lanes.blocks[0].instructions[2].location.is_some());
    assert_eq!(lanes.registers[2], Type::vector(Type::Int(1), 2).unwrap());
}

#[test]
fn a_location_has_a_frame_for_each_inlined_call() {
    let program = link(&[TEXT]);
    let flow = function(&program, "flow");
    let frames = program.frames(flow.blocks[0].instructions[0].location.unwrap());
    let places: Vec<_> = frames
        .iter()
        .map(|frame| (&*frame.path, frame.line, frame.column))
        .collect();
    assert_eq!(places, [("helper", 3, 9), ("a::flow", 12, 5)]);
    assert_eq!(
        (&*frames[0].file.name, &*frames[0].file.directory),
        ("src/a, b.rs", "C:\\work")
    );
    let variable = program.variable(flow.bindings[0].variable).unwrap();
    assert_eq!(
        (
            &*variable.name,
            variable.parameter,
            flow.bindings[0].fragment
        ),
        ("n", Some(2), 8)
    );
    let node = variable.ty.unwrap();
    assert_eq!(program.fields_at(node, 9)[0].part, Part::Field("1".into()));
    assert_eq!(
        (program.pointee_at(node, 8), program.pointee_at(node, 9)),
        (Some(node), None)
    );
}

#[test]
fn a_name_is_the_modules_own_then_an_exported_one_then_an_internal_one() {
    let define = |linkage, name| {
        format!("define {linkage} void @{name}() {{\n  call void @f()\n  ret void\n}}\n")
    };
    let first = define("internal", "f") + &define("internal", "fallback");
    let second = define("", "g") + "declare void @f()\ndeclare void @fallback()\n";
    let program = link(&[&first, &second, &define("", "f"), TEXT]);
    let callee = |name| match ops(function(&program, name)).next() {
        Some(Op::Call(call)) => call.callee.clone(),
        other => panic!("{other:?}"),
    };
    let exported = Callee::Symbol(program.lookup("f").unwrap());
    assert_eq!(
        [callee("g"), callee("f")],
        [exported.clone(), exported.clone()]
    );
    assert_ne!(callee("fallback"), exported);
    let optional = program.lookup("optional").unwrap();
    assert!(program.is_weak(optional) && program.kind(optional) == SymbolKind::ExternalFunction);
    assert_eq!(
        program.function(optional),
        Err(Error::Undefined("optional".into()))
    );
    assert_eq!(
        program
            .symbols()
            .filter(|&symbol| program.name(symbol) == "fallback")
            .count(),
        1
    );
}

#[test]
fn floats_keep_their_bits() {
    let cases: [(&str, u128); 12] = [
        ("float 0x3FB99999A0000000", 0.1_f32.to_bits().into()),
        ("float 1.000000e-01", 0.1_f32.to_bits().into()),
        ("float f0x3DCCCCCD", 0.1_f32.to_bits().into()),
        ("float 0x7FF4000000000000", 0x7fa0_0000),
        ("float +snan(0x1)", 0x7f80_0001),
        ("double -2.500000e+00", (-2.5_f64).to_bits().into()),
        ("double -inf", f64::NEG_INFINITY.to_bits().into()),
        ("double +qnan", 0x7ff8 << 48),
        ("half 0xH3C00", 0x3c00),
        ("half -1.500000e+00", 0xbe00),
        (
            "fp128 0xL00000000000000013FFF000000000000",
            0x3fff << 112 | 1,
        ),
        ("fp128 1.000000e+00", 0x3fff << 112),
    ];
    for (literal, bits) in cases {
        let program = link(&[&format!("@x = global {literal}\n")]);
        let bytes = &program.global(program.lookup("x").unwrap()).unwrap().bytes;
        assert_eq!(bytes[..], bits.to_le_bytes()[..bytes.len()], "{literal}");
    }
}

#[test]
fn layouts_are_those_of_llvm() {
    let layout = |ty: &Type| (ty.store_size(), ty.size(), ty.align());
    assert_eq!(layout(&Type::Int(24)), (3, 4, 4));
    assert_eq!(layout(&Type::Int(128)), (16, 16, 16));
    assert_eq!(layout(&Type::vector(Type::Int(1), 16).unwrap()), (2, 2, 2));
    let fields = vec![Type::Ptr, Type::Int(1)];
    assert_eq!(
        layout(&Type::structure(fields.clone(), false).unwrap()),
        (16, 16, 8)
    );
    assert_eq!(layout(&Type::structure(fields, true).unwrap()), (9, 9, 1));
    assert_eq!(Type::array(Type::Ptr, u64::MAX / 4), None);
}

#[test]
fn bad_text_gets_its_cause_and_line() {
    let error = |text: &str| Module::parse("m.ll", text.into()).unwrap_err().to_string();
    assert_eq!(
        error("\ndefine void @f() {\n  ret void\n"),
        "cannot read the LLVM IR of m.ll, line 2: expected the end of the function"
    );
    assert!(
        error("target datalayout = \"e-p:32:32\"\ntarget triple = \"i686\"\n")
            .starts_with("the target i686 is not supported")
    );
    let program = link(&["%t = type { %t }\n@x = global %t zeroinitializer\n"]);
    let error = program.global(program.lookup("x").unwrap()).unwrap_err();
    assert!(error.to_string().ends_with("line 2: expected less nesting"));
}
