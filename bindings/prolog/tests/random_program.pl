% Runs seeded random programs on semweb or on tripledger, and prints what each step has answered.
%
%     swipl -g 'run(semweb, rdf_db, 100)' -t halt random_program.pl
%
% The programs keep clear of the differences that docs/from-swi-prolog.md lists, and answers are sorted.
% They also keep clear of faults in semweb 9.0.4. It loses answers or aborts if the hierarchy of properties
% changes after triples use them, it may hide a change that is made on an old snapshot, and
% rdf_reachable/5 gives no distance for a predicate that has no triples.

:- use_module(library(apply)).
:- use_module(library(lists)).
:- use_module(library(random)).

:- op(110, xfx, @).
:- op(650, xfx, ^^).

:- dynamic interface/1, snapshot/1, event/1.

run(Store, Interface, Programs) :-
    api:use_module(library(Store/Interface)),
    rdfs_api:use_module(library(Store/rdfs)),
    assertz(interface(Interface)),
    api:rdf_monitor(user:note_event, [-all, +assert, +retract]),
    forall(between(1, Programs, Seed), program(Seed)).

note_event(Event) :-
    assertz(event(Event)).

program(Seed) :-
    set_random(seed(Seed)),
    forall(retract(snapshot(Snapshot)), api:rdf_delete_snapshot(Snapshot)),
    api:rdf_reset_db,
    forall(( member(Sub-Super, [p-q, q-'http://example.org/r']), maybe ),
           api:rdf_assert(Sub, 'http://www.w3.org/2000/01/rdf-schema#subPropertyOf', Super, user)),
    forall(member(P, [p, q, 'http://example.org/r']), api:rdf_assert(z, P, z, user)),
    length(Steps, 60),
    maplist(step(2), Steps),
    forall(member(Step, Steps), show(Seed, Step)),
    show(Seed, ask(rdf(_, _, _, _))).

show(Seed, Step) :-
    catch(perform(Step, Result), error(Error, _), Result = error(Error)),
    \+ \+ ( numbervars(Step-Result, 0, _),
            format('~w ~q ==> ~q~n', [Seed, Step, Result])
          ).

% Making programs

pick(Choices, Choice) :-
    random_member(Choice, Choices).

maybe_open(Term, Pattern) :-
    (   maybe(0.55)
    ->  true
    ;   Pattern = Term
    ).

node(Node) :-
    pick([a, b, c, 'http://example.org/日本', 'a name', '_:b1', '__b2', '𝄞'], Node).

predicate(Predicate) :-
    pick([p, q, 'http://example.org/r'], Predicate).

graph(Graph) :-
    pick([user, g, 'http://example.org/graph'], Graph).

text(Text) :-
    pick([ant, bee, 'bee hive', '', 'crème', 'zebra 𝄞', 'dog\ndays'], Text).

object(Object) :-
    (   maybe(0.45)
    ->  node(Object)
    ;   interface(Interface),
        literal(Interface, Object)
    ).

literal(rdf_db, literal(Value)) :-
    text(Text),
    pick([Text, Text, lang(en, Text), lang('nl-be', Text), type(t, Text)], Value).
literal(rdf11, Literal) :-
    text(Text),
    atom_string(Text, String),
    random_between(-2, 3, Integer),
    Float is Integer+0.5,
    Day is Integer+3,
    pick([String, String@en, String@'nl-be', String^^t, Integer, Float, true, date(2020, 1, Day)],
         Literal).

object_pattern(Pattern) :-
    interface(Interface),
    (   maybe(0.6)
    ->  object(Object),
        maybe_open(Object, Pattern)
    ;   literal_pattern(Interface, Pattern)
    ).

literal_pattern(rdf_db, Pattern) :-
    text(Text),
    pick([literal(_), literal(lang(en, _)), literal(lang(_, Text)), literal(type(t, _))], Pattern).
literal_pattern(rdf11, Pattern) :-
    pick([_@_, _@en, "bee"@_, _^^t, _^^'http://www.w3.org/2001/XMLSchema#integer'], Pattern).

pattern(S, P, O) :-
    node(Subject),
    predicate(Predicate),
    maybe_open(Subject, S),
    maybe_open(Predicate, P),
    object_pattern(O).

step(Depth, Step) :-
    nth0(Depth,
         [ [],
           [transaction, while_reading, events],
           [transaction, while_reading, events, trial, snapshot, on_snapshot]
         ],
         Nested),
    pick([ assert, assert, assert, assert, assert, assert, assert, retract, update, query, query,
           query, search, reason
         | Nested
         ],
         Kind),
    step(Kind, Depth, Step).

steps(Depth, Steps) :-
    Deeper is Depth-1,
    random_between(1, 5, Count),
    length(Steps, Count),
    maplist(step(Deeper), Steps).

step(assert, _, do(rdf_assert(S, P, O, G))) :-
    node(S), predicate(P), object(O), graph(G).
step(retract, _, do(rdf_retractall(S, P, O, G))) :-
    node(S), predicate(Predicate), maybe_open(Predicate, P),
    object(Object), maybe_open(Object, O), graph(Graph), maybe_open(Graph, G).
step(update, _, update(S, P, G, New)) :-
    node(S), predicate(P), graph(G), node(New).
step(query, _, ask(Goal)) :-
    pattern(S, P, O),
    graph(Graph),
    maybe_open(Graph, G),
    pick([rdf(S, P, O), rdf(S, P, O, G), (rdf(S, P, N), atom(N), rdf(N, _, O))], Goal).
step(search, _, ask(Goal)) :-
    interface(Interface),
    predicate(Predicate),
    maybe_open(Predicate, P),
    search(Interface, P, Goal).
step(reason, _, ask(Goal)) :-
    pattern(S, _, O), predicate(P), node(N),
    pick([ rdf_has(S, P, O, _), rdf_reachable(N, P, _), rdf_reachable(_, P, N, 2, _),
           rdfs_api:rdfs_subproperty_of(_, P)
         ],
         Goal).
step(transaction, Depth, transaction(Steps, End)) :-
    steps(Depth, Steps),
    pick([true, true, fail, throw(stop)], End).
step(trial, Depth, trial(Steps)) :-
    steps(Depth, Steps).
step(on_snapshot, _, on_snapshot([Query, ask(rdf(_, _, _, _))])) :-
    step(query, 0, Query).
step(while_reading, Depth, while_reading(P, Steps)) :-
    predicate(P),
    steps(Depth, Steps).
step(snapshot, _, snapshot).
step(events, _, events(do(rdf_assert(S, P, O, G)))) :-
    node(S), predicate(P), node(O), graph(G).

search(rdf_db, P, rdf(_, P, literal(Query, _))) :-
    pick([ prefix(b), prefix('CRE'), icase('BEE'), substring(ee), word(hive), like('*e*v*'),
           plain(bee)
         ],
         Query).
search(rdf11, P, Goal) :-
    pick([ X > 0, X =< 1.5, (X >= -1, X < 2), X == 1, prefix(X, "b"), substring(X, "EE"),
           lang_matches(X, nl), X > date(2020, 1, 3)
         ],
         Constraint),
    Goal = ({Constraint}, rdf(_, P, X), compound(X)).

% Running programs

perform(do(Goal), done) :-
    api:Goal.
perform(ask(Goal), Answers) :-
    term_variables(Goal, Variables),
    findall(Variables, ( api:Goal, numbervars(Variables, 0, _) ), Found),
    msort(Found, Answers).
% semweb would keep two copies of a triple that an update has made equal to another.
perform(update(S, P, G, New), Count) :-
    findall(O, ( api:rdf(S, P, O, G), atom(O), \+ api:rdf(New, P, O, G) ), Objects),
    forall(member(O, Objects), api:rdf_update(S, P, O, G, subject(New))),
    length(Objects, Count).
perform(transaction(Steps, End), Outcome-Results) :-
    Seen = seen(none),
    Goal = ( maplist(perform, Steps, Inside), nb_setarg(1, Seen, Inside), End ),
    (   catch(( api:rdf_transaction(user:Goal), Outcome = committed ), stop, Outcome = thrown)
    ->  true
    ;   Outcome = failed
    ),
    arg(1, Seen, Results).
perform(trial(Steps), Results) :-
    api:rdf_transaction(user:maplist(perform, Steps, Results), trial, [snapshot(true)]).
perform(snapshot, done) :-
    api:rdf_snapshot(Snapshot),
    asserta(snapshot(Snapshot)).
perform(on_snapshot(Steps), Results) :-
    (   snapshot(Snapshot)
    ->  true
    ;   Snapshot = true
    ),
    api:rdf_transaction(user:maplist(perform, Steps, Results), trial, [snapshot(Snapshot)]).
% The steps run after the first answer, and must not change the later ones.
perform(while_reading(P, Steps), Answers) :-
    State = state(first),
    findall(S-O,
            ( api:rdf(S, P, O, _),
              (   arg(1, State, first)
              ->  nb_setarg(1, State, later),
                  maplist(perform, Steps, _)
              ;   true
              )
            ),
            Found),
    msort(Found, Answers).
perform(events(Step), Events) :-
    retractall(event(_)),
    perform(Step, _),
    findall(Event, retract(event(Event)), Events).
