//! The `traced` attribute. Use it as `miner::traced`.

use adapter::{Interface, Placement, Role};
use proc_macro::{Span, TokenStream};
use quote::ToTokens;

const ROLES: [(&str, Role); 6] = [
    ("insert", Role::Insert),
    ("remove", Role::Remove),
    ("contains", Role::Contains),
    ("push", Role::Push),
    ("pop", Role::Pop),
    ("pop_if", Role::PopIf),
];

/// Prepares a set, stack or queue for `miner::assert_proved`.
///
/// Write it as `#[cfg_attr(test, miner::traced)]` on the struct. The struct stays as it is. If its
/// file stands alone, a hidden copy is compiled against types that record each step under loom.
///
/// Methods with unusual names are given as `traced(insert = put, remove = evict)`; the other roles
/// are `contains`, `push`, `pop` and `pop_if`. `ignore = clear` assumes that a method is never
/// called.
#[proc_macro_attribute]
pub fn traced(arguments: TokenStream, mut item: TokenStream) -> TokenStream {
    let span = Span::call_site();
    // An editor may give no file; the test then says so.
    let source = span
        .local_file()
        .and_then(|path| std::fs::read_to_string(path).ok());
    let (arguments, definition, file) = (arguments.to_string(), item.to_string(), span.file());
    // The compiler's spans do not know their place in a text.
    proc_macro2::fallback::force();
    let code = expand(&arguments, &definition, &file, &source.unwrap_or_default());
    let code = code.unwrap_or_else(|message| format!("::core::compile_error!({message:?});"));
    item.extend(
        code.parse::<TokenStream>()
            .expect("the generated code is balanced"),
    );
    item
}

/// The attribute's arguments.
#[derive(Default)]
struct Options {
    roles: Vec<(String, Role)>,
    ignored: Vec<String>,
}

fn options(arguments: &str) -> Result<Options, String> {
    let mut options = Options::default();
    for argument in arguments
        .split(',')
        .filter(|argument| !argument.trim().is_empty())
    {
        let (key, value) = argument.split_once('=').unwrap_or_default();
        let (key, value) = (key.trim(), value.trim().trim_matches('"'));
        match (key, value, ROLES.iter().find(|role| role.0 == key)) {
            ("ignore", _, _) if !value.is_empty() => options.ignored.push(value.to_owned()),
            (_, _, Some(&(_, role))) if !value.is_empty() => {
                options.roles.push((value.to_owned(), role))
            }
            _ => {
                let roles = ROLES.map(|role| role.0).join(", ");
                return Err(format!(
                    "`{}` is not `ROLE = method` or `ignore = method`; the roles are {roles}",
                    argument.trim()
                ));
            }
        }
    }
    Ok(options)
}

fn expand(arguments: &str, definition: &str, file: &str, source: &str) -> Result<String, String> {
    let definition: syn::ItemStruct = syn::parse_str(definition)
        .map_err(|_| "`traced` belongs on the struct of a set, a stack or a queue")?;
    let name = definition.ident.to_string();
    let options = options(arguments)?;
    let source = source.trim_start_matches('\u{feff}').replace("\r\n", "\n");

    let placement = Placement {
        runtime: "::miner::annotated::rt",
        home: None,
        probes: false,
    };
    let copy = Interface::by_names(&source, &name, &options.roles).and_then(|mut interface| {
        (interface.methods).retain(|method| !options.ignored.contains(&method.0));
        adapter::adapt(&source, &interface, &placement)
    });
    let module = format!("miner_traced_{}", name.trim_start_matches("r#"));
    let (copy, subject) = match copy {
        Ok(copy) => (
            copy,
            format!(
                "Some(<{module}::{} as ::miner::annotated::rt::Traced>::subject())",
                adapter::ENTRY
            ),
        ),
        Err(_) => (String::new(), "None".to_owned()),
    };

    let (parameters, applied, bounds) = definition.generics.split_for_impl();
    let [parameters, applied, bounds] =
        [&parameters as &dyn ToTokens, &applied, &bounds].map(ToTokens::to_token_stream);
    let method = |(name, role): &(String, Role)| format!("({name:?}, ::miner::Role::{role:?}),");
    let methods: String = options.roles.iter().map(method).collect();
    let ignored = &options.ignored;
    // Since the 2024 edition, `expr` matches `_`; and these tokens have the caller's edition.
    let edition =
        "{ macro_rules! edition { ($any:expr) => { 2024 }; (_) => { 2021 } } edition!(_) }";
    Ok(format!(
        "#[allow(warnings, missing_docs, unreachable_pub, clippy::all, clippy::pedantic, clippy::restriction)]
        mod {module} {{ {copy} }}

        impl {parameters} ::miner::annotated::Annotated for {name} {applied} {bounds} {{
            fn annotation() -> ::miner::annotated::Annotation {{
                use ::core::option::Option::*;
                ::miner::annotated::Annotation {{
                    file: {file:?}, source: {source:?}, name: {name:?},
                    methods: &[{methods}], ignored: &{ignored:?},
                    edition: {edition}, subject: {subject},
                }}
            }}
        }}"
    ))
}
