% Stores that are large enough for the tables of atoms and of subjects, beside a set of quads.

:- use_module(library(plunit)).
:- use_module(library(random)).
:- use_module(support).
:- use_module(library(tripledger/rdf_db)).
:- use_module(library(tripledger/rdf_persistency)).

random_quad(rdf(S, P, O, G)) :-
    random_between(1, 400, Number),
    atom_concat(n, Number, S),
    random_member(P, [p, q]),
    random_member(O, [S, o, literal(S)]),
    random_member(G, [f, g, h]).

random_quads(Count, Quads) :-
    length(Found, Count),
    maplist(random_quad, Found),
    sort(Found, Quads).

change(Before, After) :-
    random_quads(300, Gone),
    random_quads(400, New),
    forall(member(rdf(S, P, O, G), Gone), rdf_retractall(S, P, O, G)),
    forall(member(rdf(S, P, O, G), New), rdf_assert(S, P, O, G)),
    ord_subtract(Before, Gone, Kept),
    ord_union(Kept, New, After).

%   The second pass uses what the first has learnt.

has_just(Quads) :-
    setof(rdf(S, P, O), G^member(rdf(S, P, O, G), Quads), Triples),
    setof(S-O, member(rdf(S, p, O), Triples), Pairs),
    forall(between(1, 2, _),
           ( all_quads(Quads),
             all_triples(Triples),
             findall(S-O, rdf_has(S, p, O, p), Found),
             msort(Found, Pairs)
           )).

round(Step, Before, After) :-
    forall(between(1, 2, _),
           rdf_transaction(( change(Before, Tried), has_just(Tried) ), trial, [snapshot(true)])),
    rdf_transaction(change(Before, After)),
    has_just(After),
    call(Step),
    has_just(After).

:- begin_tests(model).

test(goals_find_each_triple_once_through_trials_flushes_and_attaches) :-
    set_random(seed(1)),
    with_store(Store,
               foldl(round,
                     [ true, rdf_flush_journals([]), rdf_flush_journals([graph(g)]),
                       attach_again(Store), rdf_gc
                     ],
                     [], _)).

:- end_tests(model).
