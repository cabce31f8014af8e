% library(tripledger/history)

:- use_module(library(plunit)).
:- use_module(support).
:- use_module(library(tripledger/rdf_db)).
:- use_module(library(tripledger/history)).
:- use_module(library(tripledger/sparql)).

:- meta_predicate with_history(0).

with_history(Goal) :-
    with_store(_, ( rdf_transaction(( rdf_assert(a, room, one), rdf_assert(b, room, one) ), log(by(jan))),
                    rdf_update(a, room, one, object(two)),
                    rdf_assert(c, room, two, g),
                    Goal
                  )).

:- begin_tests(history).

test(each_change_outside_a_transaction_is_a_commit, Commits == [3, 2, 1]) :-
    with_history(( rdf_assert(b, room, one),
                   rdf_transaction(true),
                   findall(Commit, rdf_log(Commit, _), Commits)
                 )).

test(the_log_has_messages_and_counts,
     Rest == [message('by(jan)'), graphs([user]), asserted(2), retracted(0)]) :-
    with_history(rdf_log(1, [time(_)|Rest])).

test(the_log_of_a_subject_has_its_commits, Commits == [2, 1]) :-
    with_history(findall(Commit, rdf_log(a, Commit, _), Commits)).

test(a_commit_that_does_not_exist_has_no_entry, fail) :-
    with_history(rdf_log(4, _)).

test(a_commit_has_its_changes, Changes == [assert(a, room, two, user), retract(a, room, one, user)]) :-
    with_history(setof(Change, rdf_change(2, Change), Changes)).

test(a_goal_reads_the_past_while_the_goals_after_it_write, Triples == [a, b]) :-
    with_history(( forall(rdf_at(1, rdf(S, room, one)), rdf_assert(S, was, one)),
                   setof(S, rdf(S, was, one), Triples)
                 )).

test(a_goal_is_still_in_the_past_after_backtracking, Rooms == [one-two, one-two]) :-
    with_history(findall(Then-Now,
                         ( rdf_at(1, ( member(_, [1, 2]), rdf(a, room, Then) )), rdf(a, room, Now) ),
                         Rooms)).

test(pasts_nest, Rooms == [one, two, one]) :-
    Rooms = [A, B, C],
    with_history(rdf_at(1, ( rdf(a, room, A), rdf_at('HEAD~1', rdf(a, room, B)), rdf(a, room, C) ))).

test(the_present_is_back_after_a_cut_a_failure_or_an_exception,
     [forall(member(Goal, [member(_, [1, 2]), fail, throw(stop)])), Room == two]) :-
    with_history(( ignore(catch(rdf_at(1, Goal), stop, true)), rdf(a, room, Room) )).

test(the_past_cannot_be_changed, error(permission_error(modify, _, _))) :-
    with_history(rdf_at(1, rdf_assert(a, room, three))).

test(a_snapshot_of_the_past_takes_trial_changes, Rooms-Last == [one, three]-3) :-
    with_history(( rdf_snapshot_at(1, Snapshot),
                   rdf_transaction(( rdf_assert(a, room, three), setof(R, rdf(a, room, R), Rooms) ),
                                   trial, [snapshot(Snapshot)]),
                   rdf_delete_snapshot(Snapshot),
                   rdf_last_commit(Last)
                 )).

test(a_tag_or_a_time_names_a_state, Rooms == [one, two]) :-
    Rooms = [A, B],
    with_history(( rdf_tag(first, 1),
                   rdf_current_tag(first, 1),
                   rdf_at(first, rdf(a, room, A)),
                   get_time(Now),
                   rdf_at(time(Now), rdf(a, room, B))
                 )).

test(a_query_reads_the_past, Row == row(one)) :-
    with_history(rdf_at(1, rdf_sparql('SELECT ?room { <local:/a> ?p ?room }', Row))).

test(an_undo_is_a_new_commit, Room-Last == one-4) :-
    with_history(( rdf_undo(2), rdf(a, room, Room), rdf_last_commit(Last) )).

test(an_undo_that_meets_later_changes_needs_force, Triples == [rdf(a, room, two), rdf(c, room, two)]) :-
    with_history(( catch(( rdf_undo(1), fail ), error(tripledger(conflict, _), _), true),
                   rdf_undo(1, [force(true)]),
                   all_triples(Triples)
                 )).

test(a_missing_commit_is_named, error(existence_error(rdf_commit, 9))) :-
    with_history(rdf_at(9, true)).

test(a_store_in_memory_says_how_to_get_a_history) :-
    error_text(rdf_log(_, _), Text),
    once(sub_string(Text, _, _, _, rdf_attach_db)).

:- end_tests(history).
