% Changes, transactions and snapshots.

:- meta_predicate
    rdf_transaction(0),
    rdf_transaction(0, ?),
    rdf_transaction(0, ?, +),
    rdf_monitor(1, +).

rdf_assert(S, P, O) :-
    change(assert(S, P, O, user)).

rdf_assert(S, P, O, Graph) :-
    change(assert(S, P, O, Graph)).

rdf_retractall(S, P, O) :-
    change(retract(S, P, O, _)).

rdf_retractall(S, P, O, Graph) :-
    change(retract(S, P, O, Graph)).

rdf_update(S, P, O, Action) :-
    change(update(S, P, O, _, Action)).

rdf_update(S, P, O, Graph, Action) :-
    change(update(S, P, O, Graph, Action)).

rdf_reset_db :-
    change(reset, transaction(0, reset)),
    forall(retract(declared(Predicate, _, _)),
           ( change(inverse(Predicate)),
             change(transitive(Predicate, false))
           )),
    restart_blank_nodes,
    release_atoms_.

rdf_monitor(Goal, Mask) :-
    set_monitor(Goal, Mask).

rdf_transaction(Goal) :-
    rdf_transaction(Goal, user, []).

rdf_transaction(Goal, Id) :-
    rdf_transaction(Goal, Id, []).

rdf_transaction(Goal, Id, Options) :-
    starting_point(Options, Start),
    depth_(Depth),
    setup_call_cleanup(
        begin_(Start),
        run_and_commit(Goal, Id, Depth),
        roll_back_(Depth)).

starting_point([], false) :-
    !.
starting_point(Options, Start) :-
    option(snapshot(Snapshot), Options, false),
    (   ( Snapshot == true ; Snapshot == false )
    ->  Start = Snapshot
    ;   snapshot_number(Snapshot, Start)
    ).

run_and_commit(Goal, Id, Depth) :-
    active_transactions(Outer),
    b_setval(tripledger_transactions, [Id|Outer]),
    call(Goal),
    !,
    b_setval(tripledger_transactions, Outer),
    commit_message(Id, Message),
    change(commit(Message), transaction(Depth, Id)).

active_transactions(Ids) :-
    (   nb_current(tripledger_transactions, Current),
        Current = [_|_]
    ->  Ids = Current
    ;   Ids = []
    ).

commit_message(Id, Message) :-
    (   subsumes_term(log(_), Id)
    ->  Id = log(Term),
        message_text(Term, Text),
        Message = log(Text)
    ;   subsumes_term(log(_, _), Id)
    ->  Id = log(Term, Graph),
        message_text(Term, Text),
        Message = log(Text, Graph)
    ;   Message = none
    ).

message_text(Term, Text) :-
    (   ( atom(Term) ; string(Term) )
    ->  Text = Term
    ;   format(string(Text), '~W', [Term, [quoted(true), cycles(true)]])
    ).

rdf_active_transaction(Id) :-
    active_transactions(Ids),
    member(Id, Ids).

rdf_snapshot('$rdf_snapshot'(Number)) :-
    snapshot_(Number).

rdf_delete_snapshot(Snapshot) :-
    snapshot_number(Snapshot, Number),
    (   delete_snapshot_(Number)
    ->  true
    ;   existence_error(rdf_snapshot, Snapshot)
    ).

rdf_current_snapshot('$rdf_snapshot'(Number)) :-
    (   var(Number)
    ->  current_snapshot_(Number)
    ;   once(current_snapshot_(Number))
    ).

snapshot_number(Snapshot, Number) :-
    must_be(nonvar, Snapshot),
    (   Snapshot = '$rdf_snapshot'(Number),
        integer(Number)
    ->  true
    ;   type_error(rdf_snapshot, Snapshot)
    ).

rdf_generation(Generation) :-
    generation_(Generation).
