//! How far an item can be seen.

/// Who may name an item, from the narrowest to the widest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Visibility {
    Private,
    /// `pub(super)`.
    Parent,
    /// `pub(crate)` or `pub(in ..)`.
    Crate,
    /// `pub`, but `#[doc(hidden)]`.
    Hidden,
    Public,
}

impl From<&syn::Visibility> for Visibility {
    fn from(written: &syn::Visibility) -> Self {
        match written {
            syn::Visibility::Public(_) => Self::Public,
            syn::Visibility::Restricted(to) if to.path.is_ident("super") => Self::Parent,
            syn::Visibility::Restricted(to) if !to.path.is_ident("self") => Self::Crate,
            _ => Self::Private,
        }
    }
}
