//! The `traced` attribute. Use it as `miner::traced`.

use adapter::{Interface, Placement};
use model::{Options, Role};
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
/// Write it as `#[cfg_attr(test, miner::traced)]` on the struct. The struct stays as it is, and a
/// hidden copy of its file is compiled against types that record each step.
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
    // The compiler's spans do not know their place in a text, or work on the front end's thread.
    proc_macro2::fallback::force();
    let code = expand(&arguments, &definition, &file, &source.unwrap_or_default());
    let code = code.unwrap_or_else(|message| format!("::core::compile_error!({message:?});"));
    item.extend(
        code.parse::<TokenStream>()
            .expect("the generated code is balanced"),
    );
    item
}

fn options(arguments: &str, name: &str) -> Result<Options, String> {
    let mut options = Options::default();
    options.type_name = Some(name.to_owned());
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
    let options = options(arguments, &name)?;
    let source = source.trim_start_matches('\u{feff}').replace("\r\n", "\n");

    // A file that cannot be read fails its one test, and does not stop the others from compiling.
    let placement = Placement {
        runtime: "::miner::annotated::rt",
        home: None,
        probes: false,
    };
    let program = model::lower(&source, &options).map_err(|error| error.to_string());
    let copy = program.and_then(|program| {
        adapter::adapt(&source, &Interface::of(&program), &placement)
            .map_err(|error| error.to_string())
    });
    let module = format!("miner_traced_{}", name.trim_start_matches("r#"));
    let (copy, subject) = match copy {
        Ok(copy) => (
            copy,
            format!(
                "Ok(<{module}::{} as ::miner::annotated::rt::Traced>::subject())",
                adapter::ENTRY
            ),
        ),
        Err(why) => (String::new(), format!("Err({why:?})")),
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
                use ::core::result::Result::*;
                ::miner::annotated::Annotation {{
                    file: {file:?}, source: {source:?}, name: {name:?},
                    methods: &[{methods}], ignored: &{ignored:?},
                    edition: {edition}, subject: {subject},
                }}
            }}
        }}"
    ))
}
