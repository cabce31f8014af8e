:- module(tripledger_changes,
          [ change/1,               % +Request
            change/2,               % +Request, +Bracket
            set_monitor/2           % +Goal, +Mask
          ]).
:- use_module(native).
:- autoload(library(apply), [foldl/4]).
:- autoload(library(error), [domain_error/2, must_be/2]).
:- autoload(library(lists), [delete/3, member/2]).

/** <module> Making changes, and telling the monitors */

:- dynamic
    monitor/1,                      % Goal, in the order of registration
    listens/2.                      % Kind, Goal

%!  change(+Request) is semidet.
%!  change(+Request, +Bracket) is semidet.
%
%   Make a change, as `write.rs` describes it. Bracket says which two events stand around those of
%   the change, if it has an effect. While there are monitors, commits take turns, so that the
%   monitors hear of them in order.

change(Request) :-
    change(Request, none).

change(Request, Bracket) :-
    (   listens(_, _)
    ->  with_mutex(tripledger_monitors, monitored(Request, Bracket))
    ;   change_(Request, false, _)
    ).

monitored(Request, Bracket) :-
    change_(Request, true, HasEffect),
    (   HasEffect == 0,
        Bracket \= load(_)
    ->  true
    ;   forall(( event_(Raw),
                 event(Raw, Bracket, Kind, Event),
                 monitor(Goal),
                 listens(Kind, Goal)
               ),
               notify(Goal, Event))
    ).

event(begin, transaction(Depth, Id), transaction, transaction(begin(Depth), Id)).
event(end, transaction(Depth, Id), transaction, transaction(end(Depth), Id)).
event(begin, load(File), load, load(begin, file(File))).
event(end, load(File), load, load(end, file(File))).
event(Event, Bracket, Kind, Event) :-
    compound(Event),
    functor(Event, Name, _),
    (   Name == assert,
        Bracket = load(_)
    ->  Kind = assert(load)
    ;   Kind = Name
    ).

%   The change has been made, so an error in one monitor must not keep the others from hearing of it.

notify(Goal, Event) :-
    Error = error(_, _),
    ignore(catch(call(Goal, Event), Error, print_message(warning, Error))).

kinds([ assert, assert(load), retract, update, new_literal, old_literal, transaction, load,
        create_graph, reset, rehash
      ]).

set_monitor(Goal, Mask) :-
    must_be(list, Mask),
    kinds(All),
    foldl(apply_mask, Mask, All, Kinds),
    with_mutex(tripledger_monitors, register(Goal, Kinds)).

apply_mask(Item, Kinds0, Kinds) :-
    must_be(ground, Item),
    kinds(All),
    (   Item == +all
    ->  Kinds = All
    ;   Item == -all
    ->  Kinds = []
    ;   Item =.. [Sign, Kind],
        memberchk(Kind, All),
        delete(Kinds0, Kind, Others),
        memberchk(Sign-Kinds, [(+)-[Kind|Others], (-)-Others])
    ->  true
    ;   domain_error(rdf_monitor_mask, Item)
    ).

register(Goal, Kinds) :-
    (   \+ monitor(Goal)
    ->  assertz(monitor(Goal))
    ;   retractall(listens(_, Goal))
    ),
    forall(member(Kind, Kinds), assertz(listens(Kind, Goal))).
