//! Reads the types of the source.
//!
//! rustc describes enums to DWARF and to CodeView in different ways. Both become the same [`Shape`].

use super::node::Node;
use super::{Encoding, Member, Shape, SourceType, TypeId, Variant};

/// How the name of an enum starts for CodeView, which has it as a union of its variants and its tag.
const CODEVIEW_ENUM: &str = "enum2$<";

/// The type that `node` describes.
pub(super) fn read(node: Node<'_>) -> Option<SourceType> {
    let mut name = node.text("name");
    let node = node
        .chain("baseType")
        .find(|node| node.field("tag") != Some("DW_TAG_typedef"))?;
    let scopes = node
        .follow("scope")
        .into_iter()
        .flat_map(|scope| scope.chain("scope"));
    let mut path: Vec<_> = scopes.map(|scope| scope.text("name")).collect();
    path.reverse();
    let mut namespace = path.join("::");
    let shape = match node.field("tag") {
        None => Shape::Scalar(encoding(&node)),
        Some("DW_TAG_enumeration_type") => Shape::Scalar(Encoding::Unsigned),
        Some("DW_TAG_pointer_type") => Shape::Pointer(node.link("baseType").map(TypeId)),
        Some("DW_TAG_array_type") => Shape::Array {
            element: TypeId(node.link("baseType")?),
            len: node
                .children("elements")
                .next()?
                .number("count")
                .unwrap_or(0),
        },
        Some("DW_TAG_union_type") => match name
            .strip_prefix(CODEVIEW_ENUM)
            .and_then(|rest| rest.strip_suffix('>'))
        {
            Some(path) => {
                let path = path.trim_end();
                let head = path.split('<').next().unwrap_or(path);
                let start = head.rfind("::").map_or(0, |end| end + 2);
                (namespace, name) = (
                    path[..start].trim_end_matches(':').to_owned(),
                    path[start..].to_owned(),
                );
                codeview_enum(&node)
            }
            None => Shape::Union(members(&node)),
        },
        Some(_) => match node.children("elements").next() {
            Some(part) if part.field("tag") == Some("DW_TAG_variant_part") => dwarf_enum(&part),
            _ => Shape::Struct(members(&node)),
        },
    };
    Some(SourceType {
        name,
        namespace,
        size: node.bytes("size"),
        arguments: arguments(&node),
        shape,
    })
}

/// The generic arguments of a type or a function.
pub(super) fn arguments(node: &Node<'_>) -> Vec<TypeId> {
    node.children("templateParams")
        .filter_map(|parameter| parameter.link("type"))
        .map(TypeId)
        .collect()
}

fn encoding(node: &Node<'_>) -> Encoding {
    match node.field("encoding") {
        Some("DW_ATE_boolean") => Encoding::Bool,
        Some("DW_ATE_signed") => Encoding::Signed,
        Some("DW_ATE_float") => Encoding::Float,
        _ => Encoding::Unsigned,
    }
}

fn members(node: &Node<'_>) -> Vec<Member> {
    node.children("elements")
        .filter_map(|node| member(&node))
        .collect()
}

fn member(node: &Node<'_>) -> Option<Member> {
    if node
        .field("flags")
        .is_some_and(|flags| flags.contains("DIFlagStaticMember"))
    {
        return None;
    }
    let name = node.text("name");
    let position = name
        .strip_prefix("__")
        .filter(|digits| digits.parse::<u32>().is_ok());
    Some(Member {
        name: position.unwrap_or(&name).to_owned(),
        offset: node.bytes("offset"),
        size: node.bytes("size"),
        ty: TypeId(node.link("baseType")?),
    })
}

/// The tag that a member carries, as in `extraData: i8 -1`, zero-extended.
fn tag(node: &Node<'_>) -> Option<u128> {
    let (ty, value) = node.field("extraData")?.split_once(' ')?;
    let unused = 128_u32.checked_sub(ty.strip_prefix('i')?.parse().ok()?)?;
    Some(value.parse::<i128>().ok()? as u128 & u128::MAX.checked_shr(unused)?)
}

fn dwarf_enum(part: &Node<'_>) -> Shape {
    let variant = |node: Node<'_>| {
        Some(Variant {
            name: node.text("name"),
            tag: tag(&node),
            members: members(&node.follow("baseType")?),
        })
    };
    Shape::Enum {
        tag: part.follow("discriminator").and_then(|node| member(&node)),
        variants: part.children("elements").filter_map(variant).collect(),
    }
}

fn codeview_enum(union: &Node<'_>) -> Shape {
    fn named<'a>(node: &Node<'a>, name: &str) -> Option<Node<'a>> {
        node.children("elements")
            .find(|child| child.text("name") == name)
    }
    let variant = |node: Node<'_>| {
        let wrapper = node.follow("baseType")?;
        let fields = named(&wrapper, "value")?.follow("baseType")?;
        let tag = named(&wrapper, "DISCR_EXACT").and_then(|node| tag(&node));
        Some(Variant {
            name: fields.text("name"),
            tag,
            members: members(&fields),
        })
    };
    Shape::Enum {
        tag: named(union, "tag").and_then(|node| member(&node)),
        variants: union.children("elements").filter_map(variant).collect(),
    }
}
