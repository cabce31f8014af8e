:- if((use_module(internal/redirect, []), \+ tripledger_redirect:semweb_store(_))).
:- module(rdf_db,
          [ rdf/3, rdf/4, rdf_has/3, rdf_has/4, rdf_reachable/3, rdf_reachable/5,
            rdf_subject/1, rdf_resource/1, rdf_current_predicate/1, rdf_current_literal/1,
            rdf_estimate_complexity/4, rdf_source_location/2,

            rdf_assert/3, rdf_assert/4, rdf_retractall/3, rdf_retractall/4,
            rdf_update/4, rdf_update/5, rdf_reset_db/0, rdf_monitor/2,
            rdf_transaction/1, rdf_transaction/2, rdf_transaction/3, rdf_active_transaction/1,
            rdf_snapshot/1, rdf_delete_snapshot/1, rdf_current_snapshot/1, rdf_generation/1,

            rdf_graph/1, rdf_create_graph/1, rdf_unload_graph/1, rdf_graph_property/2,
            rdf_set_graph/2, rdf_md5/2, rdf_graph_prefixes/2, rdf_graph_prefixes/3,
            rdf_predicate_property/2, rdf_set_predicate/2, rdf_statistics/1, rdf_version/1,
            rdf_gc/0, rdf_set/1, rdf_debug/1, rdf_update_duplicates/0,
            rdf_warm_indexes/0, rdf_warm_indexes/1,

            rdf_is_resource/1, rdf_is_bnode/1, rdf_is_literal/1, rdf_bnode/1, rdf_node/1,
            rdf_equal/2, rdf_compare/3, rdf_literal_value/2, rdf_match_label/3,
            lang_matches/2, lang_equal/2, rdf_split_url/3, rdf_url_namespace/2,
            rdf_member_property/2, rdf_atom_md5/3,

            rdf_load/1, rdf_load/2, rdf_unload/1, rdf_make/0, rdf_source/1, rdf_source/2,
            rdf_load_db/1, rdf_save_db/1, rdf_save_db/2,
            rdf_save/1, rdf_save/2, rdf_save_header/2, rdf_save_subject/3, rdf_save_footer/1,

            rdf_new_literal_map/1, rdf_destroy_literal_map/1, rdf_reset_literal_map/1,
            rdf_insert_literal_map/3, rdf_insert_literal_map/4,
            rdf_delete_literal_map/2, rdf_delete_literal_map/3, rdf_find_literal_map/3,
            rdf_keys_in_literal_map/3, rdf_statistics_literal_map/2
          ]).

/** <module> The predicates of library(semweb/rdf_db), on a tripledger store

The manual of semweb describes them, and `docs/from-swi-prolog.md` lists the differences. The module
has the name of semweb's, so that hooks and goals such as `rdf_db:rdf(S, P, O)` keep working.

Prefixes are those of library(semweb/rdf_prefixes). That library needs no store, and other libraries
keep their prefixes and their rdf_meta/1 declarations in it.
*/

:- reexport(library(semweb/rdf_prefixes), except([register_file_prefixes/1])).
:- use_module(internal/native).
:- use_module(internal/changes).
:- autoload('internal/values', [typed_value/3]).
:- autoload(library(aggregate), [aggregate_all/3]).
:- autoload(library(apply), [exclude/3, maplist/2]).
:- autoload(library(error),
            [ domain_error/2, existence_error/2, instantiation_error/1, must_be/2,
              type_error/2
            ]).
:- autoload(library(filesex), [copy_file/2]).
:- autoload(library(gensym), [gensym/2]).
:- autoload(library(lists), [append/3, clumped/2, member/2]).
:- autoload(library(md5), [md5_hash/3]).
:- autoload(library(option), [option/2, option/3, meta_options/3]).
:- autoload(library(sgml),
            [iri_xml_namespace/3, xml_quote_attribute/3, xml_quote_cdata/3]).
:- autoload(library(uri), [uri_file_name/2]).

:- rdf_meta
    rdf(r, r, o),
    rdf(r, r, o, ?),
    rdf_has(r, r, o),
    rdf_has(r, r, o, r),
    rdf_reachable(r, r, o),
    rdf_reachable(r, r, o, +, ?),
    rdf_subject(r),
    rdf_resource(r),
    rdf_current_predicate(r),
    rdf_current_literal(t),
    rdf_estimate_complexity(r, r, o, -),
    rdf_source_location(r, -),
    rdf_assert(r, r, o),
    rdf_assert(r, r, o, +),
    rdf_retractall(r, r, o),
    rdf_retractall(r, r, o, ?),
    rdf_update(r, r, o, t),
    rdf_update(r, r, o, +, t),
    rdf_graph(r),
    rdf_create_graph(r),
    rdf_unload_graph(r),
    rdf_graph_property(r, ?),
    rdf_set_graph(r, +),
    rdf_predicate_property(r, t),
    rdf_set_predicate(r, t),
    rdf_equal(o, o),
    rdf_compare(?, o, o),
    rdf_literal_value(o, -),
    rdf_member_property(r, ?),
    rdf_load(+, t),
    rdf_save(+, t),
    rdf_save_subject(+, r, t).

:- include(rdf_db/query).
:- include(rdf_db/change).
:- include(rdf_db/properties).
:- include(rdf_db/terms).
:- include(rdf_db/load).
:- include(rdf_db/save).
:- include(rdf_db/literal_map).

:- else.
:- module(tripledger_too_late, []).
% After an error/2 the program would load on, and then run on semweb's store.
:- tripledger_redirect:semweb_store(File),
   throw(tripledger(too_late(File))).
:- endif.
