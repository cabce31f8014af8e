% Terms that go into the store and come back, and terms that are refused.

:- encoding(utf8).
:- use_module(library(plunit)).
:- use_module(library(random)).
:- use_module(support).
:- use_module(library(tripledger/rdf_db)).
:- use_module(library(tripledger/rdf_persistency)).
:- use_module(library(tripledger/rdfs), []).
:- use_module(library(tripledger/rdf_litindex), []).
:- use_module(library(tripledger/history), []).

odd_atom(Atom) :-
    member(Atom, [ '', a, 'a b', 'é', '日本', '𝄞', 'nul\0\byte', 'line\nbreak', '"\'\\', '_:', '_:a b',
                   '__', 'local:/%', 'http://a/b c', 'http://é/#日', '%20', '[]', user
                 ]).

odd_quad(rdf(Atom, Atom, Object, Atom)) :-
    odd_atom(Atom),
    member(Object, [Atom, literal(Atom), literal(lang(en, Atom)), literal(type(Atom, Atom)),
                    literal(f(Atom, "text", [1.5, -1]))
                   ]).

odd_term(Term) :-
    Huge is 10**30,
    Cyclic = f(Cyclic),
    current_output(Stream),
    atom_codes(Surrogate, [0xd800]),
    random_member(Term,
                  [ _, a, '', [], 0, -1, Huge, 1.5NaN, 1r3, "text", f(_), [a|_], [a], a:b, rdf:_, a:(-1),
                    Cyclic, Stream, Surrogate, _{a:1}, f(), literal(_), literal(a), literal(Cyclic),
                    literal(Stream), literal(Huge), literal(lang(_, _)), literal(lang('', a)),
                    literal(type(a, _)), literal(prefix(_), _), literal(ge(Cyclic), _),
                    literal(between(a, 1), _), triple(a, b, Cyclic), triple(_, _, _), object(a),
                    time(1e300), time(-1), log(Cyclic), '$rdf_snapshot'(0), '$rdf_literal_map'(0)
                  ]).

%   Those that take only terms of RDF, and neither files nor goals.

takes_terms(Module:Name/Arity) :-
    member(Module-Predicates,
           [ rdf_db-[ rdf/3, rdf/4, rdf_has/4, rdf_reachable/5, rdf_assert/4, rdf_retractall/4,
                      rdf_update/5, rdf_subject/1, rdf_current_literal/1, rdf_current_predicate/1,
                      rdf_estimate_complexity/4, rdf_graph_property/2, rdf_create_graph/1,
                      rdf_predicate_property/2, rdf_compare/3, rdf_match_label/3,
                      rdf_delete_snapshot/1, rdf_insert_literal_map/3
                    ],
             rdf_litindex-[rdf_find_literals/2, rdf_tokenize_literal/2],
             tripledger_history-[rdf_snapshot_at/2, rdf_log/3, rdf_diff/3]
           ]),
    member(Name/Arity, Predicates).

:- begin_tests(terms, [cleanup(rdf_reset_db)]).

test(every_atom_comes_back_from_the_journal_and_from_the_snapshot) :-
    setof(Quad, odd_quad(Quad), Quads),
    with_store(Store,
               ( rdf_transaction(forall(member(rdf(S, P, O, G), Quads), rdf_assert(S, P, O, G))),
                 forall(member(Step, [true, attach_again(Store), rdf_flush_journals([])]),
                        ( Step,
                          all_quads(Found),
                          assertion(Found == Quads),
                          forall(member(rdf(S, P, O, G), Quads), assertion(rdf(S, P, O, G)))
                        ))
               )).

test(atoms_survive_their_garbage_collection, [setup(rdf_reset_db), Count == 1000]) :-
    rdf_transaction(forall(( between(1, 1000, N), atom_concat(é, N, A) ), rdf_assert(A, p, literal(A)))),
    forall(rdf(_, _, _), true),
    garbage_collect_atoms,
    aggregate_all(count, ( rdf(A, p, literal(A)), sub_atom(A, 0, 1, _, é) ), Count).

test(a_language_tag_matches_in_any_case_and_comes_back_in_lower_case,
     [setup(rdf_reset_db), Found == lang('en-gb', tea)]) :-
    rdf_assert(s, p, literal(lang('en-GB', tea))),
    rdf(_, _, literal(lang('EN-gb', tea))),
    rdf(_, _, literal(lang('en-GB', _))),
    rdf(s, p, literal(Found)).

test(a_number_comes_back_typed_unless_plain_numbers_are_asked_for, [setup(rdf_reset_db), Plain == 42]) :-
    rdf_assert(s, p, literal(42)),
    rdf(s, p, literal(42)),
    rdf(s, p, Typed),
    rdf_equal(Typed, literal(type(xsd:integer, '42'))),
    setup_call_cleanup(rdf_set(plain_numbers(true)),
                       rdf(s, p, literal(Plain)),
                       rdf_set(plain_numbers(false))).

test(a_triple_term_is_an_object, [setup(rdf_reset_db), O == literal(c)]) :-
    rdf_assert(s, p, triple(a, b, literal(c))),
    rdf(s, p, triple(a, _, O)).

test(the_text_of_a_literal_is_found_in_japanese, [setup(rdf_reset_db), Found == ['東京都の地図']]) :-
    rdf_assert(s, p, literal(lang(ja, '東京都の地図'))),
    rdf_litindex:rdf_find_literals('地図', Found).

test(a_search_finds_a_literal_at_once, [setup(rdf_reset_db), Found == ['van Dyck']]) :-
    rdf_litindex:rdf_find_literals(van, []),
    rdf_assert(s, p, literal('van Dyck')),
    rdf_litindex:rdf_find_literals(van, Found).

test(the_hook_decides_what_the_tokens_are, [setup(rdf_reset_db), Found == ['a-b']]) :-
    rdf_assert(s, p, literal('a-b')),
    setup_call_cleanup(assertz(rdf_litindex:tokenization(Text, [Text]), Hook),
                       rdf_litindex:rdf_find_literals('a-b', Found),
                       erase(Hook)).

test(no_argument_causes_a_panic, Faults == []) :-
    set_random(seed(1)),
    with_store(_, ( rdf_assert(a, a, literal(a)),
                    findall(Goal,
                            ( takes_terms(Module:Name/Arity),
                              between(1, 300, _),
                              length(Arguments, Arity),
                              maplist([Term]>>( maybe -> odd_term(Term) ; random_member(Term, [_, a]) ),
                                      Arguments),
                              Goal =.. [Name|Arguments],
                              catch(( Module:Goal, fail ), error(Formal, _), true),
                              Formal = tripledger(internal, _)
                            ),
                            Faults),
                    all_quads(_)
                  )).

:- end_tests(terms).
