% Literal maps: ordered sets of keys, each with a set of values.

rdf_new_literal_map('$rdf_literal_map'(Number)) :-
    new_map_(Number).

rdf_destroy_literal_map(Map) :-
    ask_map(Map, destroy, _).

rdf_reset_literal_map(Map) :-
    ask_map(Map, reset, _).

rdf_insert_literal_map(Map, Key, Value) :-
    ask_map(Map, insert(Key, Value), _).

rdf_insert_literal_map(Map, Key, Value, KeyCount) :-
    ask_map(Map, insert(Key, Value), Count),
    (   Count > 0
    ->  KeyCount = Count
    ;   true
    ).

rdf_delete_literal_map(Map, Key) :-
    ask_map(Map, delete(Key), _).

rdf_delete_literal_map(Map, Key, Value) :-
    ask_map(Map, delete(Key, Value), _).

rdf_find_literal_map(Map, Keys, Values) :-
    must_be(list, Keys),
    exclude(subsumes_term(not(_)), Keys, Wanted),
    findall(Key, member(not(Key), Keys), Unwanted),
    (   Wanted == []
    ->  domain_error(keywords, Keys)
    ;   ask_map(Map, find(Wanted, Unwanted), Found),
        sort(Found, Values)
    ).

rdf_keys_in_literal_map(Map, Spec, Answer) :-
    must_be(callable, Spec),
    (   \+ \+ memberchk(Spec, [all, key(_), prefix(_), ge(_), le(_), between(_, _)])
    ->  ask_map(Map, Spec, Answer)
    ;   type_error('key-specifier', Spec)
    ).

rdf_statistics_literal_map(Map, Statistic) :-
    ask_map(Map, size, Statistic).

ask_map(Map, Request, Answer) :-
    (   Map = '$rdf_literal_map'(Number)
    ->  map_(Number, Request, Answer)
    ;   type_error(rdf_literal_map, Map)
    ).
