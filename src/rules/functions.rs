//! The names of the built-in functions and predicates.

use spargebra::algebra::{AggregateFunction, Function as F};

const MANY: usize = usize::MAX;

/// The predicates that are neither tests nor functions.
pub(super) const PREDICATES: &str = "rdf/3 rdf/4 rdf_path/3 rdf_path/4 rdf_has/3 rdf_has/4 \
    rdf_reachable/3 rdf_reachable/5 rdf_graph/1 rdf_graph_goals/2 rdf_subject/1 rdf_predicate/1 \
    rdf_current_predicate/1 rdf_object/1 rdf_node/1 rdf_resource/1 rdf_literal/1 rdf_iri/1 \
    rdf_name/1 rdf_term/1 rdf_member/2 rdfs_member/2 rdf_find_literal/2 rdf_global_id/2 \
    rdf_equal/2 rdf_literal_value/2 rdfs_subclass_of/2 rdfs_subproperty_of/2 rdfs_individual_of/2 \
    a/2 optional/1 exists/1 forall/2 member/2 values/2 service/2 service/3 ??/2 ??/3 join/2 subq/1 \
    subq/2 bind/2 seval/2 if/4 aggregate/3 aggregate_group/4 aggregate_group/5 between/3 bound/1 \
    like/2 word/2 number/1 dif/2 str_replace/4 coalesce/2 filter/1 rdf_where/1";

/// Whether no rule can replace this. A program's own rules replace the other built-in predicates.
pub(super) fn is_reserved(name: &str, arity: usize) -> bool {
    matches!(
        (name, arity),
        ("," | ";" | "|" | "->" | "=" | "is" | "??" | "service", 2)
            | ("\\+" | "not" | "{}" | "optional" | "exists", 1)
            | ("rdf", 3 | 4)
            | ("aggregate", 3)
            | ("aggregate_group", 4 | 5)
            | ("!" | "true", 0)
    )
}

/// Whether a goal of this name needs no rule.
pub(super) fn is_predicate(name: &str, arity: usize) -> bool {
    let indicator = format!("{name}/{arity}");
    is_reserved(name, arity)
        || is_test(name, arity)
        || arity > 0 && function(name, arity - 1).is_some()
        || PREDICATES.split(' ').any(|it| it == indicator)
}

/// Each with the fewest and the most arguments that it takes.
static FUNCTIONS: [(&str, F, usize, usize); 55] = [
    ("str", F::Str, 1, 1),
    ("lang", F::Lang, 1, 1),
    ("datatype", F::Datatype, 1, 1),
    ("iri", F::Iri, 1, 1),
    ("uri", F::Iri, 1, 1),
    ("bnode", F::BNode, 0, 1),
    ("rand", F::Rand, 0, 0),
    ("abs", F::Abs, 1, 1),
    ("ceil", F::Ceil, 1, 1),
    ("ceiling", F::Ceil, 1, 1),
    ("floor", F::Floor, 1, 1),
    ("round", F::Round, 1, 1),
    ("concat", F::Concat, 1, MANY),
    ("substr", F::SubStr, 2, 3),
    ("strlen", F::StrLen, 1, 1),
    ("replace", F::Replace, 3, 4),
    ("ucase", F::UCase, 1, 1),
    ("lcase", F::LCase, 1, 1),
    ("encode_for_uri", F::EncodeForUri, 1, 1),
    ("str_before", F::StrBefore, 2, 2),
    ("str_after", F::StrAfter, 2, 2),
    ("year", F::Year, 1, 1),
    ("month", F::Month, 1, 1),
    ("day", F::Day, 1, 1),
    ("hours", F::Hours, 1, 1),
    ("minutes", F::Minutes, 1, 1),
    ("seconds", F::Seconds, 1, 1),
    ("timezone", F::Timezone, 1, 1),
    ("tz", F::Tz, 1, 1),
    ("now", F::Now, 0, 0),
    ("uuid", F::Uuid, 0, 0),
    ("struuid", F::StrUuid, 0, 0),
    ("md5", F::Md5, 1, 1),
    ("sha1", F::Sha1, 1, 1),
    ("sha256", F::Sha256, 1, 1),
    ("sha384", F::Sha384, 1, 1),
    ("sha512", F::Sha512, 1, 1),
    ("strlang", F::StrLang, 2, 2),
    ("strdt", F::StrDt, 2, 2),
    ("lang_matches", F::LangMatches, 2, 2),
    ("contains", F::Contains, 2, 2),
    ("substring", F::Contains, 2, 2),
    ("str_starts", F::StrStarts, 2, 2),
    ("prefix", F::StrStarts, 2, 2),
    ("str_ends", F::StrEnds, 2, 2),
    ("regex", F::Regex, 2, 3),
    ("rdf_is_iri", F::IsIri, 1, 1),
    ("is_iri", F::IsIri, 1, 1),
    ("is_uri", F::IsIri, 1, 1),
    ("rdf_is_bnode", F::IsBlank, 1, 1),
    ("rdf_bnode", F::IsBlank, 1, 1),
    ("is_blank", F::IsBlank, 1, 1),
    ("rdf_is_literal", F::IsLiteral, 1, 1),
    ("is_literal", F::IsLiteral, 1, 1),
    ("is_numeric", F::IsNumeric, 1, 1),
];

/// Case and underscores do not count, so that SPARQL's own spelling works too.
pub(super) fn function(name: &str, arity: usize) -> Option<F> {
    fn letters(name: &str) -> impl Iterator<Item = u8> {
        name.bytes().filter(|&it| it != b'_').map(|it| it.to_ascii_lowercase())
    }
    let mut fitting =
        FUNCTIONS.iter().filter(|(_, _, fewest, most)| (*fewest..=*most).contains(&arity));
    fitting.find(|(known, ..)| letters(known).eq(letters(name))).map(|(_, it, ..)| it.clone())
}

pub(super) fn aggregate(name: &str, arity: usize) -> Option<AggregateFunction> {
    Some(match (name, arity) {
        ("count", 1) => AggregateFunction::Count,
        ("sum", 1) => AggregateFunction::Sum,
        ("min", 1) => AggregateFunction::Min,
        ("max", 1) => AggregateFunction::Max,
        ("avg", 1) => AggregateFunction::Avg,
        ("sample", 1) => AggregateFunction::Sample,
        ("group_concat", 1 | 2) => AggregateFunction::GroupConcat { separator: None },
        _ => return None,
    })
}

/// Whether an expression of this name is built in, and so is no call of a rule.
pub(super) fn is_function(name: &str, arity: usize) -> bool {
    function(name, arity).is_some() || is_test(name, arity)
}

pub(super) fn is_test(name: &str, arity: usize) -> bool {
    match (name, arity) {
        ("==" | "\\=" | "\\==" | "=:=" | "=\\=" | "<" | ">" | "=<" | "<=" | ">=", 2)
        | ("@<" | "@>" | "@=<" | "@<=" | "@>=" | "in" | "like" | "icase" | "same_term", 2)
        | ("regex_str", 2 | 3)
        | ("between", 3)
        | ("bound", 1) => true,
        _ => matches!(
            function(name, arity),
            Some(F::LangMatches | F::Contains | F::StrStarts | F::StrEnds | F::Regex)
                | Some(F::IsIri | F::IsBlank | F::IsLiteral | F::IsNumeric)
        ),
    }
}

/// Each as `name/arity`, for suggestions.
pub(super) fn names() -> impl Iterator<Item = String> {
    FUNCTIONS.iter().map(|(name, _, fewest, _)| format!("{name}/{fewest}"))
}
