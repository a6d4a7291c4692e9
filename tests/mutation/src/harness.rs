//! The text of each oracle's program for a mutant.

use crate::Result;
use adapter::{Interface, Kind, Placement, Role};
use miner_mutation::stand_in::COUNTED_POP;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use tracer::{Algorithm, Subject, rt};

/// What the native program needs to know of a file.
#[derive(Default)]
struct Outline<'a> {
    structure: &'a str,
    parameters: usize,
    /// The structure's public methods.
    methods: Vec<syn::Signature>,
    /// Where each statement starts, and where each empty block could have one.
    starts: Vec<usize>,
}

impl Visit<'_> for Outline<'_> {
    fn visit_item_struct(&mut self, item: &syn::ItemStruct) {
        if item.ident == self.structure {
            self.parameters = item.generics.type_params().count();
        }
    }

    fn visit_impl_item_fn(&mut self, function: &syn::ImplItemFn) {
        if matches!(function.vis, syn::Visibility::Public(_)) && function.sig.receiver().is_some() {
            self.methods.push(function.sig.clone());
        }
        if function.sig.constness.is_none() {
            visit::visit_impl_item_fn(self, function);
        }
    }

    fn visit_block(&mut self, block: &syn::Block) {
        self.starts.push(block.span().byte_range().start + 1);
        let later = block.stmts.iter().skip(1);
        self.starts
            .extend(later.map(|it| it.span().byte_range().start));
        visit::visit_block(self, block);
    }
}

/// The program on the real libraries. One thread at a time calls an `unsafe` method.
pub(crate) fn native(algorithm: &Algorithm, source: &str) -> Result<String> {
    let mut outline = Outline {
        structure: algorithm.type_name,
        ..Outline::default()
    };
    outline.visit_file(&syn::parse_file(source)?);
    outline.starts.sort_unstable();
    let mut code = source.to_owned();
    for &start in outline.starts.iter().rev() {
        code.insert_str(start, "::oracle::native::pause();");
    }
    let (mut methods, mut arms) = (String::new(), String::new());
    for signature in &outline.methods {
        let argument = |(input, field): (&syn::FnArg, &str)| match input {
            syn::FnArg::Typed(it) if matches!(*it.ty, syn::Type::Reference(_)) => {
                format!("&Element::new(call.{field}),")
            }
            _ => format!("Element::new(call.{field}),"),
        };
        let inputs = signature.inputs.iter().skip(1).zip(["key", "value"]);
        let (name, arguments) = (&signature.ident, inputs.map(argument).collect::<String>());
        let is_shared = !matches!(signature.safety, syn::Safety::Unsafe(_));
        methods += &format!("(\"{name}\", {is_shared}),");
        arms += &format!("\"{name}\" => unsafe {{ self.{name}({arguments}) }}.into(),");
    }
    let structure = format!(
        "code::{}<{}>",
        algorithm.type_name,
        "Element,".repeat(outline.parameters)
    );
    let kind = algorithm.kind;
    Ok(format!(
        "#![allow(warnings)] mod code {{ {code} }}
        use oracle::native::*;
        #[global_allocator]
        static ALLOCATOR: Allocator = Allocator;
        impl Structure for {structure} {{
            const KIND: Kind = Kind::{kind:?};
            const METHODS: &[(&str, bool)] = &[{methods}];
            fn build() -> Self {{ Self::new() }}
            fn call(&self, call: Call) -> Answer {{ match call.method {{ {arms} _ => unreachable!() }} }}
        }}
        fn main() {{ judge::<{structure}>() }}"
    ))
}

/// The program on the tracer's stand-ins. The operations are those of the compiled original, and a
/// structure that has a `len` gets a pop that checks it.
pub(crate) fn stand_in(algorithm: &Algorithm, original: &Subject, source: &str) -> Result<String> {
    const LEN: &str = "pub fn len(";
    let (kind, roles, element): (_, &[Role], _) = match original.kind {
        rt::Kind::Set => (
            Kind::Set,
            &[Role::Insert, Role::Remove, Role::Contains],
            "key",
        ),
        rt::Kind::Stack => (Kind::Stack, &[Role::Push, Role::Pop], "value"),
        rt::Kind::Queue => (Kind::Queue, &[Role::Push, Role::Pop], "value"),
    };
    let names = original.methods.iter().map(|method| method.0.to_owned());
    let mut methods: Vec<_> = names.zip(roles.iter().copied()).collect();
    methods.extend(
        source
            .contains(LEN)
            .then(|| (COUNTED_POP.to_owned(), Role::Pop)),
    );
    let counted = format!(
        "pub fn {COUNTED_POP}(&self) -> Option<T> {{ let len = self.len(); let value = self.pop(); \
        assert_eq!(len == 0, value.is_none()); value }} {LEN}"
    );
    let interface = Interface {
        name: algorithm.type_name.to_owned(),
        kind,
        methods,
        element: element.to_owned(),
        look: None,
    };
    let placement = Placement {
        runtime: "::oracle::rt",
        home: Some("crate::code"),
        probes: true,
    };
    let code = adapter::adapt(&source.replacen(LEN, &counted, 1), &interface, &placement)?;
    Ok(format!(
        "#![allow(warnings)] mod code {{ {code} }}
        #[global_allocator]
        static ALLOCATOR: oracle::stand_in::Allocator = oracle::stand_in::Allocator;
        fn main() {{ oracle::stand_in::judge(<code::{} as oracle::rt::Traced>::subject()) }}",
        adapter::ENTRY
    ))
}
