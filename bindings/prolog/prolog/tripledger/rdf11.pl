:- module(rdf11,
          [ rdf/3, rdf/4, rdf_has/3, rdf_has/4, rdf_reachable/3, rdf_reachable/5,
            rdf_estimate_complexity/4, {}/1, rdf_where/1,

            rdf_assert/3, rdf_assert/4, rdf_retractall/3, rdf_retractall/4,
            rdf_update/4, rdf_update/5, rdf_create_bnode/1,
            rdf_default_graph/1, rdf_default_graph/2,

            rdf_predicate/1, rdf_object/1, rdf_node/1, rdf_literal/1, rdf_bnode/1, rdf_iri/1,
            rdf_name/1, rdf_term/1,
            rdf_is_iri/1, rdf_is_literal/1, rdf_is_name/1, rdf_is_object/1, rdf_is_predicate/1,
            rdf_is_subject/1, rdf_is_term/1,
            rdf_canonical_literal/2, rdf_lexical_form/2, rdf_compare/3,

            rdf_list/1, rdf_list/2, rdf_length/2, rdf_member/2, rdf_last/2,
            rdf_nextto/2, rdf_nextto/3, rdf_nth0/3, rdf_nth1/3,
            rdf_assert_list/2, rdf_assert_list/3, rdf_retract_list/1,

            op(110, xfx, @),
            op(650, xfx, ^^)
          ]).

/** <module> The predicates of library(semweb/rdf11), on a tripledger store

These work on the same triples as those of library(tripledger/rdf_db), with literals in the forms
`Text@Language` and `Value^^Type`.
*/

:- reexport(rdf_db,
            except([ rdf/3, rdf/4, rdf_has/3, rdf_has/4, rdf_reachable/3, rdf_reachable/5,
                     rdf_estimate_complexity/4, rdf_assert/3, rdf_assert/4,
                     rdf_retractall/3, rdf_retractall/4, rdf_update/4, rdf_update/5,
                     rdf_node/1, rdf_bnode/1, rdf_compare/3, rdf_is_literal/1, rdf_is_resource/1,
                     rdf_current_literal/1, rdf_current_predicate/1, rdf_literal_value/2
                   ])).
:- use_module(internal/native).
:- use_module(internal/values).
:- use_module(internal/constraints).
:- autoload(library(error), [must_be/2, type_error/2]).
:- autoload(library(lists), [member/2]).
:- autoload(library(rbtrees), [rb_empty/1, rb_insert_new/4]).
:- autoload(library(solution_sequences), [distinct/2]).

:- rdf_meta
    rdf(r, r, o),
    rdf(r, r, o, r),
    rdf_has(r, r, o),
    rdf_has(r, r, o, r),
    rdf_reachable(r, r, o),
    rdf_reachable(r, r, o, +, ?),
    rdf_estimate_complexity(r, r, o, -),
    {}(t),
    rdf_where(t),
    rdf_assert(r, r, o),
    rdf_assert(r, r, o, r),
    rdf_retractall(r, r, o),
    rdf_retractall(r, r, o, r),
    rdf_update(r, r, o, t),
    rdf_update(r, r, o, r, t),
    rdf_default_graph(?, r),
    rdf_predicate(r),
    rdf_object(o),
    rdf_node(o),
    rdf_literal(o),
    rdf_iri(r),
    rdf_name(o),
    rdf_term(o),
    rdf_is_iri(r),
    rdf_is_literal(o),
    rdf_is_name(o),
    rdf_is_object(o),
    rdf_is_predicate(r),
    rdf_is_subject(r),
    rdf_is_term(o),
    rdf_canonical_literal(o, o),
    rdf_lexical_form(o, o),
    rdf_compare(?, o, o),
    rdf_list(r),
    rdf_list(r, t),
    rdf_length(r, ?),
    rdf_member(o, r),
    rdf_last(r, o),
    rdf_nextto(o, o),
    rdf_nextto(o, o, r),
    rdf_nth0(?, r, o),
    rdf_nth1(?, r, o),
    rdf_assert_list(t, r),
    rdf_assert_list(t, r, r),
    rdf_retract_list(r).

:- include(rdf11/triples).
:- include(rdf11/terms).
:- include(rdf11/lists).
