//! The keywords that name operators, predicates and orderings.
//!
//! Each table follows the LLVM Language Reference; a word that is not in it gives nothing.

use crate::instruction::{Binary, Cast, FloatPredicate, Ordering, Predicate, Update};

/// An operator of arithmetic.
pub(super) fn binary(word: &str) -> Option<Binary> {
    Some(match word {
        "add" => Binary::Add,
        "sub" => Binary::Sub,
        "mul" => Binary::Mul,
        "udiv" => Binary::UDiv,
        "sdiv" => Binary::SDiv,
        "urem" => Binary::URem,
        "srem" => Binary::SRem,
        "shl" => Binary::Shl,
        "lshr" => Binary::LShr,
        "ashr" => Binary::AShr,
        "and" => Binary::And,
        "or" => Binary::Or,
        "xor" => Binary::Xor,
        "fadd" => Binary::FAdd,
        "fsub" => Binary::FSub,
        "fmul" => Binary::FMul,
        "fdiv" => Binary::FDiv,
        "frem" => Binary::FRem,
        _ => return None,
    })
}

/// A conversion.
pub(super) fn cast(word: &str) -> Option<Cast> {
    Some(match word {
        "trunc" => Cast::Trunc,
        "zext" => Cast::ZExt,
        "sext" => Cast::SExt,
        "fptrunc" => Cast::FpTrunc,
        "fpext" => Cast::FpExt,
        "fptoui" => Cast::FpToUi,
        "fptosi" => Cast::FpToSi,
        "uitofp" => Cast::UiToFp,
        "sitofp" => Cast::SiToFp,
        "inttoptr" => Cast::IntToPtr,
        "bitcast" => Cast::Bitcast,
        "ptrtoint" | "ptrtoaddr" => Cast::PtrToInt,
        _ => return None,
    })
}

/// The operation of an `atomicrmw`.
pub(super) fn update(word: &str) -> Option<Update> {
    Some(match word {
        "xchg" => Update::Xchg,
        "add" => Update::Add,
        "sub" => Update::Sub,
        "and" => Update::And,
        "nand" => Update::Nand,
        "or" => Update::Or,
        "xor" => Update::Xor,
        "max" => Update::Max,
        "min" => Update::Min,
        "umax" => Update::UMax,
        "umin" => Update::UMin,
        _ => return None,
    })
}

/// An atomic ordering.
pub(super) fn ordering(word: &str) -> Option<Ordering> {
    Some(match word {
        "unordered" | "monotonic" => Ordering::Relaxed,
        "acquire" => Ordering::Acquire,
        "release" => Ordering::Release,
        "acq_rel" => Ordering::AcqRel,
        "seq_cst" => Ordering::SeqCst,
        _ => return None,
    })
}

/// The predicate of an `icmp`.
pub(super) fn predicate(word: &str) -> Option<Predicate> {
    Some(match word {
        "eq" => Predicate::Eq,
        "ne" => Predicate::Ne,
        "ugt" => Predicate::Ugt,
        "uge" => Predicate::Uge,
        "ult" => Predicate::Ult,
        "ule" => Predicate::Ule,
        "sgt" => Predicate::Sgt,
        "sge" => Predicate::Sge,
        "slt" => Predicate::Slt,
        "sle" => Predicate::Sle,
        _ => return None,
    })
}

/// The predicate of an `fcmp`.
pub(super) fn float_predicate(word: &str) -> Option<FloatPredicate> {
    // In this order, the bits of a predicate's position are the outcomes for which it holds.
    const NAMES: [&str; 16] = [
        "false", "oeq", "ogt", "oge", "olt", "ole", "one", "ord", "uno", "ueq", "ugt", "uge",
        "ult", "ule", "une", "true",
    ];
    let bits = NAMES.iter().position(|&name| name == word)?;
    Some(FloatPredicate {
        equal: bits & 1 != 0,
        greater: bits & 2 != 0,
        less: bits & 4 != 0,
        unordered: bits & 8 != 0,
    })
}

/// Whether this is a flag that only licenses optimisations.
pub(super) fn is_flag(word: &str) -> bool {
    const FLAGS: [&str; 16] = [
        "nuw", "nsw", "nusw", "exact", "disjoint", "nneg", "samesign", "inbounds", "fast", "nnan",
        "ninf", "nsz", "arcp", "contract", "afn", "reassoc",
    ];
    FLAGS.contains(&word)
}
