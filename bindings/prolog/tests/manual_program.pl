% Calls the predicates of the five libraries in the forms that semweb's manual gives, on semweb or on
% tripledger, and prints the sorted answers.
%
%     swipl -g 'run(semweb)' -t halt manual_program.pl

:- use_module(library(filesex)).
:- use_module(library(lists)).

:- op(110, xfx, @).
:- op(650, xfx, ^^).

:- multifile case/2.                    % Module, Goals
:- dynamic event/1.

:- include(manual/rdf_db).
:- include(manual/files).
:- include(manual/rdf11).
:- include(manual/libraries).

%   The goals of a case run in turn, from an empty store and in an empty directory.

run(Store) :-
    forall(member(Library, [rdf_db, rdfs, rdf_litindex, rdf_persistency]),
           old:use_module(library(Store/Library))),
    new:use_module(library(Store/rdf11)),
    forall(member(Plugin, [turtle, rdf_ntriples, rdf_zlib_plugin, rdf_library]),
           old:use_module(library(semweb/Plugin))),
    new:use_module(library(semweb/rdf11_containers)),
    old:rdf_register_prefix(ex, 'http://example.org/'),
    forall(case(Module, Goals), run_case(Module, Goals)).

run_case(Module, Goals) :-
    tmp_file(manual, Directory),
    make_directory(Directory),
    working_directory(Earlier, Directory),
    old:rdf_reset_db,
    forall(member(Goal, Goals), show(Module, Directory, Goal)),
    working_directory(_, Earlier),
    delete_directory_and_contents(Directory).

%   Of `Answer^Goal`, only Answer is shown.

show(Module, Directory, Question) :-
    (   Question = Answer^Goal
    ->  true
    ;   Goal = Question,
        term_variables(Goal, Answer)
    ),
    old:rdf_global_term(Goal, Expanded),
    catch(( findall(Answer, ( Module:Expanded, numbervars(Answer, 0, _, [attvar(bind)]) ), Found),
            msort(Found, Result)
          ),
          error(Formal, _),
          ( functor(Formal, Kind, _), Result = error(Kind) )),
    numbervars(Question, 0, _),
    format(atom(Line), '~q ==> ~q', [Question, Result]),
    atomic_list_concat(Parts, Directory, Line),
    atomic_list_concat(Parts, 'DIRECTORY', Shown),
    writeln(Shown).

% For the cases

add(Triples) :-
    forall(member(S-P-O, Triples), old:rdf_assert(S, P, O)).

literals(Values) :-
    forall(member(Value, Values), old:rdf_assert(s, p, literal(Value))).

%   Each store has its own labels for blank nodes.

quads(Quads) :-
    findall(rdf(S, P, O, G),
            ( old:rdf(Subject, P, Object, G:_), unlabelled(Subject, S), unlabelled(Object, O) ),
            Found),
    msort(Found, Quads).

unlabelled(Term, Shown) :-
    (   atom(Term),
        old:rdf_is_bnode(Term)
    ->  Shown = blank
    ;   Shown = Term
    ).

file(Name, Text) :-
    setup_call_cleanup(open(Name, write, Out, [encoding(utf8)]), write(Out, Text), close(Out)).

make_newer(File) :-
    time_file(File, Time),
    Later is Time+10,
    set_time_file(File, _, [modified(Later)]).

:- meta_predicate events(+, 0, -).

events(Mask, Goal, Events) :-
    setup_call_cleanup(old:rdf_monitor(user:note_event, [-all|Mask]),
                       Goal,
                       old:rdf_monitor(user:note_event, [-all])),
    findall(Event, retract(event(Event)), Events).

note_event(Event) :-
    assertz(event(Event)).
