% Graphs, predicates, and the store as a whole.

:- multifile property_of_graph/2.       % Property, Graph

%   What this process has declared. A program usually does so before it attaches a store, which then
%   needs to hear of it too.

:- dynamic declared/3.                  % Predicate, Kind, Request

rdf_graph(Graph) :-
    (   var(Graph)
    ->  graph_(Graph)
    ;   rdf_graph_(Graph, _)
    ).

rdf_create_graph(Graph) :-
    change(create_graph(Graph)).

rdf_unload_graph(Graph) :-
    change(drop_graph(Graph), transaction(0, unload(Graph))).

rdf_graph_property(Graph, Property) :-
    rdf_graph(Graph),
    (   var(Property)
    ->  property_of_graph(Property, Graph)
    ;   once(property_of_graph(Property, Graph))
    ).

property_of_graph(hash(Hash), Graph) :-
    graph_property_(Graph, hash, Hash).
property_of_graph(modified(IsModified), Graph) :-
    graph_property_(Graph, modified, IsModified).
property_of_graph(source(URL), Graph) :-
    graph_property_(Graph, source, URL).
property_of_graph(source_last_modified(Time), Graph) :-
    graph_property_(Graph, source_last_modified, Time).
property_of_graph(triples(Count), Graph) :-
    rdf_graph_(Graph, Count).

rdf_set_graph(Graph, Property) :-
    must_be(ground, Property),
    (   Property == modified(false)
    ->  change(unmodified(Graph))
    ;   domain_error(rdf_graph_property, Property)
    ).

rdf_md5(Graph, Hash) :-
    (   graph_property_(Graph, hash, Found)
    ->  Hash = Found
    ;   Hash = '00000000000000000000000000000000'
    ).

%   These are not exported, but library(semweb/rdf_sandbox) and other libraries name them.

:- public
    rdf_graph_modified_/3,
    rdf_graph_source_/3,
    rdf_set_graph_source/3.

rdf_graph_(Graph, Triples) :-
    graph_property_(Graph, triples, Triples).

rdf_graph_modified_(Graph, IsModified, Hash) :-
    graph_property_(Graph, modified, IsModified),
    graph_property_(Graph, hash, Hash).

rdf_graph_source_(Graph, URL, Time) :-
    rdf_source(Graph, URL),
    (   graph_property_(Graph, source_last_modified, Known)
    ->  Time = Known
    ;   Time = 0.0
    ).

rdf_set_graph_source(Graph, URL, Time) :-
    change(source(Graph, URL, Time)).

:- meta_predicate rdf_graph_prefixes(?, -, :).

rdf_graph_prefixes(Graph, Namespaces) :-
    rdf_graph_prefixes(Graph, Namespaces, []).

rdf_graph_prefixes(Graph, Namespaces, Qualified) :-
    meta_options(is_meta_option, Qualified, Options),
    option(min_count(Least), Options, 1),
    findall(Namespace, used_namespace(Graph, Options, Namespace), Uses),
    msort(Uses, Sorted),
    clumped(Sorted, Counts),
    findall(Namespace, ( member(Namespace-Count, Counts), Count >= Least ), Namespaces).

is_meta_option(expand).
is_meta_option(filter).
is_meta_option(get_prefix).
is_meta_option(convert_typed_literal).

used_namespace(Graph, Options, Namespace) :-
    option(expand(Triples), Options, rdf),
    option(get_prefix(Split), Options, rdf_url_namespace),
    call(Triples, S, P, O, Graph),
    (   O = literal(type(Type, _))
    ->  Last = type-Type
    ;   Last = object-O
    ),
    member(Where-IRI, [subject-S, predicate-P, Last]),
    atom(IRI),
    \+ rdf_is_bnode(IRI),
    once(call(Split, IRI, Namespace)),
    Namespace \== '',
    (   option(filter(Filter), Options)
    ->  once(call(Filter, Where, Namespace, IRI))
    ;   true
    ).

rdf_predicate_property(Predicate, Property) :-
    (   var(Predicate)
    ->  rdf_current_predicate(Predicate)
    ;   true
    ),
    (   var(Property)
    ->  predicate_property_name(Name),
        predicate_property_(Predicate, Name, Value),
        Property =.. [Name, Value]
    ;   Property =.. [Name, Value],
        predicate_property_name(Name)
    ->  predicate_property_(Predicate, Name, Value)
    ;   domain_error(predicate_property, Property)
    ).

predicate_property_name(symmetric).
predicate_property_name(inverse_of).
predicate_property_name(transitive).
predicate_property_name(triples).
predicate_property_name(rdf_subject_branch_factor).
predicate_property_name(rdf_object_branch_factor).
predicate_property_name(rdfs_subject_branch_factor).
predicate_property_name(rdfs_object_branch_factor).

rdf_set_predicate(Name, Property) :-
    must_be(ground, Name-Property),
    rdf_global_id(Name, Predicate),
    (   declaration(Property, Predicate, Request)
    ->  change(Request),
        functor(Request, Kind, _),
        retractall(declared(Predicate, Kind, _)),
        assertz(declared(Predicate, Kind, Request))
    ;   type_error(predicate_option, Property)
    ).

declaration(symmetric(true), Predicate, inverse(Predicate, Predicate)).
declaration(symmetric(false), Predicate, inverse(Predicate)).
declaration(inverse_of([]), Predicate, inverse(Predicate)).
declaration(inverse_of(Other), Predicate, inverse(Predicate, Other)).
declaration(transitive(IsTransitive), Predicate, transitive(Predicate, IsTransitive)).

%!  store_replaced is det.
%
%   Called when another store has taken the place of the one that the program has used so far.

:- public store_replaced/0.

store_replaced :-
    rdf_transaction(forall(declared(_, _, Request), change(Request))),
    restart_blank_nodes,
    release_atoms_.

rdf_statistics(Statistic) :-
    (   var(Statistic)
    ->  statistics_(Counts),
        statistic(Statistic, Counts)
    ;   Statistic = triples_by_graph(Graph, _),
        var(Graph)
    ->  statistic(Statistic, _)
    ;   once(statistic(Statistic, _))
    ).

statistic(graphs(Count), _) :-
    aggregate_all(count, graph_(_), Count).
statistic(triples(Count), _) :-
    count_(_, _, _, Count).
statistic(resources(Count), Counts) :-
    term_count(1, Counts, Count).
statistic(properties(Count), Counts) :-
    term_count(2, Counts, Count).
statistic(literals(Count), Counts) :-
    term_count(3, Counts, Count).
statistic(gc(0, 0, 0, 0.0), _).
statistic(searched_nodes(Count), _) :-
    reached_(Count).
statistic(triples_by_graph(Graph, Count), _) :-
    rdf_graph(Graph),
    rdf_graph_(Graph, Count).

%   Counting terms reads them all, so it is done only if it is asked for, and then once.

term_count(Position, Counts, Count) :-
    (   var(Counts)
    ->  statistics_(Counts)
    ;   true
    ),
    arg(Position, Counts, Count).

%   Programs compare this with the versions of semweb's interface.

rdf_version(30000).

rdf_gc :-
    release_atoms_.

%   The store has no hash tables to size or to warm, and keeps no record of duplicates.

rdf_set(Setting) :-
    must_be(ground, Setting),
    (   Setting = plain_numbers(IsOn)
    ->  must_be(boolean, IsOn),
        give_numbers_(IsOn)
    ;   Setting = hash(_, _, _)
    ->  true
    ;   type_error(rdf_setting, Setting)
    ).

rdf_debug(_).

rdf_update_duplicates.

rdf_warm_indexes.

rdf_warm_indexes(_).
