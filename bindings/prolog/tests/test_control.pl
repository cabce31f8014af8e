% Backtracking, cuts, exceptions, threads and engines.

:- use_module(library(plunit)).
:- use_module(library(time)).
:- use_module(support).
:- use_module(library(tripledger/rdf_db)).
:- use_module(library(tripledger/rdf_persistency)).
:- use_module(library(tripledger/sparql)).

numbers(Count) :-
    rdf_transaction(forall(( between(1, Count, Number), variant_sha1(Number, Node) ),
                           rdf_assert(s, p, Node))).

:- meta_predicate count(0, -), in_thread(0).

count(Goal, Count) :-
    aggregate_all(count, Goal, Count).

in_thread(Goal) :-
    thread_create(Goal, Thread),
    thread_join(Thread).

%   A snapshot of some size is mapped for as long as a view or an iterator has it.

is_mapped(Store) :-
    read_file_to_string('/proc/self/maps', Maps, []),
    once(sub_string(Maps, _, _, _, Store)).

:- begin_tests(control, [cleanup(rdf_reset_db)]).

test(a_goal_does_not_see_what_is_changed_while_it_runs, [setup(rdf_reset_db), Seen-Left == 300-300]) :-
    numbers(300),
    count(( rdf(s, p, O), rdf_retractall(s, p, _), rdf_assert(s, q, O) ), Seen),
    count(rdf(s, _, _), Left).

test(a_goal_in_a_transaction_keeps_its_view_too, [setup(rdf_reset_db), Seen == 3]) :-
    rdf_transaction(( numbers(3),
                      count(( rdf(s, p, O), atom_concat(O, x, New), rdf_assert(s, p, New) ), Seen)
                    )).

test(a_goal_outlives_a_flush_a_detach_and_a_reset, Seen == 300) :-
    with_store(_, ( numbers(300),
                    count(( rdf(s, p, _), rdf_flush_journals([]), rdf_detach_db, rdf_reset_db ), Seen)
                  )).

test(the_last_answer_leaves_no_choice_point, setup(rdf_reset_db)) :-
    rdf_assert(s, p, o),
    is_det(rdf(_, _, _)),
    is_det(rdf_has(s, p, _)),
    is_det(rdf_assert(s, p, o2)),
    is_det(rdf_transaction(member(_, [1, 2]))).

test(a_cut_or_an_exception_frees_the_iterator,
     [condition(exists_file('/proc/self/maps')), forall(member(End, [!, throw(stop)]))]) :-
    with_store(Store,
               ( numbers(5000),
                 rdf_flush_journals([]),
                 catch(( rdf(s, p, _),
                         rdf_detach_db,
                         rdf_reset_db,
                         assertion(is_mapped(Store)),
                         ( End == ! -> true ; End )
                       ->  true
                       ),
                       stop, true),
                 \+ is_mapped(Store)
               )).

test(an_exception_undoes_only_the_transaction_that_it_leaves,
     [setup(rdf_reset_db), Triples == [rdf(a, p, b), rdf(c, p, d)]]) :-
    rdf_transaction(( rdf_assert(a, p, b),
                      catch(rdf_transaction(( rdf_retractall(_, _, _), throw(stop) )), stop, true),
                      rdf_assert(c, p, d)
                    )),
    all_triples(Triples).

test(a_time_limit_ends_a_transaction, [setup(rdf_reset_db), Triples == [rdf(c, p, d)]]) :-
    catch(call_with_time_limit(0.02, rdf_transaction(( rdf_assert(a, p, b), repeat, fail ))),
          time_limit_exceeded, true),
    in_thread(\+ rdf(_, _, _)),
    rdf_assert(c, p, d),
    in_thread(rdf(c, p, d)),
    all_triples(Triples).

test(a_time_limit_ends_a_query, [setup(rdf_reset_db), throws(time_limit_exceeded)]) :-
    numbers(1000),
    call_with_time_limit(
        0.05,
        rdf_sparql('ASK { ?s ?p ?a, ?b, ?c, ?d FILTER(CONCAT(STR(?a), STR(?b), STR(?c), STR(?d)) = "") }',
                   _)).

test(other_threads_see_a_transaction_only_at_its_end, setup(rdf_reset_db)) :-
    rdf_transaction(( rdf_assert(a, p, b),
                      in_thread(( \+ rdf(a, p, b), rdf_assert(c, p, d) )),
                      \+ rdf(c, p, d)
                    )),
    in_thread(( rdf(a, p, b), rdf(c, p, d) )).

test(a_thread_that_exits_in_a_transaction_leaves_nothing, [setup(rdf_reset_db), Triples == [rdf(c, p, d)]]) :-
    thread_create(rdf_transaction(( rdf_assert(a, p, b), thread_exit(gone) )), Thread),
    thread_join(Thread, exited(gone)),
    in_thread(rdf_assert(c, p, d)),
    all_triples(Triples).

test(an_engine_has_its_own_transaction, [setup(rdf_reset_db), Triples == [rdf(a, p, b)]]) :-
    engine_create(done, rdf_transaction(( rdf_assert(a, p, b), engine_yield(inside) )), Engine),
    engine_next(Engine, inside),
    \+ rdf(_, _, _),
    engine_next(Engine, done),
    engine_destroy(Engine),
    all_triples(Triples).

write_pairs(Writer) :-
    forall(( between(1, 50, Number), atomic_list_concat([Writer, Number], Node) ),
           rdf_transaction(( rdf_assert(Node, p, left, g), rdf_assert(Node, p, right, h) ))).

read_pairs :-
    forall(between(1, 50, _),
           ( rdf_transaction(( count(rdf(_, p, left), Count), count(rdf(_, p, right), Count) )),
             garbage_collect_atoms
           )).

test(writers_lose_nothing_and_readers_see_whole_commits, Count == 400) :-
    with_store(_, ( concurrent(6, [ write_pairs(a), write_pairs(b), write_pairs(c), write_pairs(d),
                                    read_pairs, read_pairs
                                  ],
                               []),
                    count(rdf(_, _, _), Count)
                  )).

test(transactions_nest_only_so_deep, error(permission_error(nest, _, _))) :-
    nest.

nest :-
    rdf_transaction(nest, log(deeper)).

test(the_deepest_nesting_commits, [setup(rdf_reset_db), Triples == [rdf(a, p, b)]]) :-
    in_thread(nest(1000)),
    all_triples(Triples).

nest(Depth) :-
    (   succ(Rest, Depth)
    ->  rdf_transaction(nest(Rest), log(deeper))
    ;   rdf_assert(a, p, b)
    ).

:- end_tests(control).
