% The work of the measure `prolog`, on semweb or on the pack. Each line of input is a goal, and each line
% of output has the seconds that it took and its count.

serve(Store) :-
    use_module(library(Store/rdf_db)),
    use_module(library(Store/rdf_persistency)),
    prompt(_, ''),
    repeat,
    read(Goal),
    (   Goal == end_of_file
    ->  !
    ;   get_time(Start),
        once(call(Goal, Count)),
        get_time(End),
        Seconds is End-Start,
        format('~6f ~d~n', [Seconds, Count]),
        flush_output,
        fail
    ).

:- use_module(library(aggregate), [aggregate_all/3]).

:- dynamic key/2.

first_goal(Directory, Subject, Count) :-
    rdf_attach_db(Directory, [silent(true)]),
    aggregate_all(count, rdf(Subject, _, _), Count).

read_keys(File, Count) :-
    csv_read_file(File, Rows, [separator(0'\t), convert(false), functor(key)]),
    maplist(assertz, Rows),
    length(Rows, Count).

lookups(Count) :-
    aggregate_all(count, ( key(S, P), rdf(S, P, _) ), Count).

triples(Count) :-
    aggregate_all(count, rdf(_, _, _), Count).

attach(Directory, Options, 0) :-
    rdf_attach_db(Directory, [silent(true)|Options]).

asserts(Total, Count) :-
    forall(( between(1, Total, Number), atom_concat('http://example.org/item/', Number, Item) ),
           rdf_assert(Item, 'http://example.org/label', literal(Item), items)),
    rdf_statistics(triples(Count)).

in_transaction(Goal, Count) :-
    rdf_transaction(call(Goal, _)),
    rdf_statistics(triples(Count)).
