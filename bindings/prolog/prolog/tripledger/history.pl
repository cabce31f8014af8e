:- module(tripledger_history,
          [ rdf_at/2,                   % +When, :Goal
            rdf_snapshot_at/2,          % +When, -Snapshot
            rdf_last_commit/1,          % -Commit
            rdf_log/2,                  % ?Commit, -Properties
            rdf_log/3,                  % +Subject, ?Commit, -Properties
            rdf_change/2,               % ?Commit, ?Change
            rdf_diff/3,                 % +From, +To, ?Change
            rdf_undo/1,                 % +When
            rdf_undo/2,                 % +When, +Options
            rdf_tag/2,                  % +Name, +When
            rdf_current_tag/2           % ?Name, ?Commit
          ]).
:- use_module(rdf_db).
:- use_module(internal/native).
:- use_module(internal/changes).
:- autoload(library(error), [must_be/2]).
:- autoload(library(lists), [member/2]).
:- autoload(library(option), [option/2]).

/** <module> The past of the attached store

_When_ is the number of a commit, `time(Stamp)`, or an atom such as a tag, `'HEAD~1'` or
`'2024-05-31T12:00Z'`. It stands for the state after the last commit that had been made by then.
*/

:- meta_predicate rdf_at(+, 0).

:- rdf_meta
    rdf_log(r, ?, -),
    rdf_change(?, t),
    rdf_diff(+, +, t).

%!  rdf_at(+When, :Goal) is nondet.
%
%   Call Goal on the store as it was. Goal cannot change the store, but the goals after it can, even
%   while Goal has more answers.

rdf_at(When, Goal) :-
    (   nb_current(tripledger_past, Outer),
        integer(Outer)
    ->  true
    ;   Outer = present
    ),
    setup_call_cleanup(
        past_(When, Past),
        call_in(Past, Outer, Goal),
        ( read_from_(Outer),
          delete_snapshot_(Past)
        )).

call_in(Past, Outer, Goal) :-
    b_setval(tripledger_past, Past),
    read_from_(Past),
    call_cleanup(Goal, IsLast = true),
    b_setval(tripledger_past, Outer),
    (   IsLast == true
    ->  true
    ;   read_from_(Outer)
    ;   read_from_(Past),
        fail
    ).

%!  rdf_snapshot_at(+When, -Snapshot) is det.
%
%   As rdf_snapshot/1, for a past state. A transaction on it can try out changes.

rdf_snapshot_at(When, '$rdf_snapshot'(Number)) :-
    past_(When, Number).

%!  rdf_last_commit(-Commit) is det.
%
%   Commits are numbered from 1. A new store gives 0.

rdf_last_commit(Commit) :-
    last_commit_(Commit).

%!  rdf_log(?Commit, -Properties) is nondet.
%!  rdf_log(+Subject, ?Commit, -Properties) is nondet.
%
%   The commits, newest first, or those that have changed a triple of Subject. Properties has
%   `time(Stamp)`, `graphs(List)`, `asserted(Count)` and `retracted(Count)`, and `message(Atom)` and
%   `author(Atom)` if the commit has them.

rdf_log(Commit, Properties) :-
    log_(Commit, _, Commit-Properties).

rdf_log(Subject, Commit, Properties) :-
    must_be(ground, Subject),
    log_(Commit, Subject, Commit-Properties).

%!  rdf_change(?Commit, ?Change) is nondet.
%!  rdf_diff(+From, +To, ?Change) is nondet.
%
%   Change is part of what a commit has done, or of what turns one state into another. It is
%   `assert(S, P, O, G)`, `retract(S, P, O, G)`, `create_graph(G)` or `unload_graph(G)`.

rdf_change(Commit, Change) :-
    rdf_log(Commit, _),
    Before is Commit-1,
    rdf_diff(Before, Commit, Change).

rdf_diff(From, To, Change) :-
    diff_(From, To, Change).

%!  rdf_undo(+When) is det.
%!  rdf_undo(+When, +Options) is det.
%
%   Commit the inverse of a commit. It is an error if later commits have changed the same triples,
%   unless Options has `force(true)`. `message(Text)` gives the new commit's message.

rdf_undo(When) :-
    rdf_undo(When, []).

rdf_undo(When, Options) :-
    findall(Option, ( member(Option, [force(_), message(_)]), option(Option, Options) ), Known),
    change(undo(When, Known), transaction(0, undo(When))).

%!  rdf_tag(+Name, +When) is det.
%!  rdf_current_tag(?Name, ?Commit) is nondet.
%
%   A tag is a name for the state after a commit.

rdf_tag(Name, When) :-
    change(tag(Name, When)).

rdf_current_tag(Name, Commit) :-
    tags_(Pairs),
    (   atom(Name)
    ->  memberchk(Name-Commit, Pairs)
    ;   member(Name-Commit, Pairs)
    ).
