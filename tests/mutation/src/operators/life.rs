//! Changes to the first heap, and to who owns an element or a node.

use super::{Finder, Operator, range};
use syn::{Expr, Stmt};

/// The fields in which `lists-impl` keeps elements.
const ELEMENTS: [&str; 2] = ["key", "value"];

fn copy(place: &str) -> String {
    format!("unsafe {{ std::ptr::read(&{place}) }}")
}

impl Finder<'_> {
    /// A cell that starts with a tag, with a pointer to nothing, or locked.
    pub(super) fn first_value(&mut self, call: &syn::ExprCall) {
        let whole = self.text(call);
        let text = match self.text(&call.func) {
            "Atomic::null" => "Atomic::from(crossbeam_epoch::Shared::null().with_tag(1))".into(),
            "ptr::null_mut" => "std::ptr::dangling_mut()".into(),
            "Mutex::new" => format!("{{ let it = {whole}; std::mem::forget(it.lock()); it }}"),
            _ => return,
        };
        self.add(Operator::Constructor, range(call), text);
    }

    /// A move that leaves its source as it was, or a retire that frees at once.
    pub(super) fn moves(&mut self, expr: &Expr) {
        let text = match expr {
            Expr::Field(field) if ELEMENTS.contains(&self.text(&field.member)) => {
                copy(self.text(expr))
            }
            Expr::Path(_) if ELEMENTS.contains(&self.text(expr)) => copy(self.text(expr)),
            Expr::Call(call) if self.text(&call.func).ends_with("mem::take") => {
                copy(&format!("*{}", self.text(&call.args)))
            }
            Expr::MethodCall(call) => match self.text(&call.method) {
                "take" | "clone" => copy(self.text(&call.receiver)),
                "assume_init_read" => format!("{{ drop({0}); {0} }}", self.text(call)),
                "defer_destroy" => format!("drop({}.into_owned())", self.text(&call.args)),
                _ => return,
            },
            _ => return,
        };
        self.add(Operator::Ownership, range(expr), text);
    }

    /// Before a statement, a drop of an element that a variable holds or leads to.
    pub(super) fn early_drops(&mut self, statement: &Stmt) {
        let start = range(statement).start;
        let mut places = Vec::new();
        for name in &self.variables {
            if ELEMENTS.contains(&name.as_str()) {
                places.push(name.clone());
            } else {
                let fields = ELEMENTS
                    .iter()
                    .filter(|field| self.source.contains(&format!(" {field}: ")));
                places.extend(fields.map(|field| format!("(*{name}).{field}")));
            }
        }
        for place in places {
            let unwrap = match place.ends_with(".value") && self.source.contains("MaybeUninit") {
                true => ".assume_init()",
                false => "",
            };
            let text = format!("drop(unsafe {{ std::ptr::read(&{place}){unwrap} }}); ");
            self.add(Operator::Ownership, start..start, text);
        }
    }
}
