:- module(tripledger_sparql,
          [ rdf_sparql/2,               % +Query, -Answer
            rdf_sparql/3,               % +Query, -Answer, +Options
            rdf_sparql_update/1,        % +Update
            rdf_sparql_update/2,        % +Update, +Options
            rdf_rules/2,                % +Files, ?Goal
            rdf_rules/3                 % +Files, ?Goal, +Options
          ]).
:- use_module(rdf_db).
:- use_module(internal/native).
:- use_module(internal/changes).
:- use_module(internal/values).
:- autoload(library(apply), [foldl/5, maplist/3]).
:- autoload(library(error), [must_be/2]).
:- autoload(library(lists), [member/2]).
:- autoload(library(option), [option/2, option/3]).

/** <module> SPARQL and rules on the store

A query sees what rdf/3 would see in its place, so it works inside rdf_transaction/1 and rdf_at/2. It
may use the program's prefixes. Its answers are worked out as they are taken, and a cut stops the work.
*/

:- rdf_meta
    rdf_sparql(+, t),
    rdf_sparql(+, t, t),
    rdf_sparql_update(+, t),
    rdf_rules(+, t),
    rdf_rules(+, t, t).

%!  rdf_sparql(+Query, -Answer) is nondet.
%!  rdf_sparql(+Query, -Answer, +Options) is nondet.
%
%   Answer is as sparql_query/3 gives it: `row(Value, ...)` for a SELECT, with `'$null$'` where a
%   variable is unbound, `rdf(S, P, O)` for a CONSTRUCT or a DESCRIBE, and `true` or `false` for an
%   ASK. `docs/prolog.md` lists the options.

rdf_sparql(Query, Answer) :-
    rdf_sparql(Query, Answer, []).

rdf_sparql(Query, Answer, Options) :-
    text_to_string(Query, Text),
    answer(sparql(Text), Options, Names, Item),
    (   is_list(Item)
    ->  ignore(option(variable_names(Names), Options)),
        maplist(or_null, Item, Values),
        Answer =.. [row|Values]
    ;   Answer = Item
    ).

or_null(Value, Cell) :-
    (   var(Value)
    ->  Cell = '$null$'
    ;   Cell = Value
    ).

%   The names of the columns come once, before the rows.

answer(Question, Options, Names, Item) :-
    settings(Options, Settings),
    option(literals(Form), Options, rdf_db),
    must_be(oneof([rdf_db, rdf11]), Form),
    Header = header([]),
    query_(Question, Settings, Found),
    (   Found = names(Columns)
    ->  nb_setarg(1, Header, Columns),
        fail
    ;   arg(1, Header, Names),
        in_form(Form, Found, Item)
    ).

in_form(rdf_db, Item, Item).
in_form(rdf11, Found, Item) :-
    (   Found = rdf(S, P, O)
    ->  from_object(O, Object),
        Item = rdf(S, P, Object)
    ;   is_list(Found)
    ->  maplist(from_bound, Found, Item)
    ;   Item = Found
    ).

from_bound(Object, Term) :-
    (   var(Object)
    ->  true
    ;   from_object(Object, Term)
    ).

settings(Options, Settings) :-
    must_be(list, Options),
    findall(Setting, setting(Options, Setting), Settings).

setting(_, prefix(Alias-IRI)) :-
    rdf_current_prefix(Alias, IRI).
setting(Options, Setting) :-
    member(Setting, [ base_uri(_), distinct(_), union(_), timeout(_), memory(_),
                      allow_service(_), allow_load(_)
                    ]),
    option(Setting, Options).
setting(Options, entailment(Regime)) :-
    option(entailment(Regime), Options),
    must_be(oneof([none, rdfs]), Regime).
setting(Options, Setting) :-
    member(Setting, [default_graph(_), named_graph(_), search_path(_)]),
    member(Setting, Options).

%!  rdf_sparql_update(+Update) is det.
%!  rdf_sparql_update(+Update, +Options) is det.
%
%   Run a request of SPARQL Update, as one commit or as part of the open transaction.

rdf_sparql_update(Update) :-
    rdf_sparql_update(Update, []).

rdf_sparql_update(Update, Options) :-
    text_to_string(Update, Text),
    settings(Options, Settings),
    change(sparql(Text, Settings, Warnings), transaction(0, sparql(Text))),
    forall(member(Warning, Warnings), print_message(warning, tripledger(text(Warning)))).

%!  rdf_rules(+Files, ?Goal) is nondet.
%!  rdf_rules(+Files, ?Goal, +Options) is nondet.
%
%   Goal follows from the rules in a file, or in a list of files, which are written as for sparqlprog.
%   The store answers the whole goal as one query, so the order of goals does not matter, and
%   recursion ends even on cycles.

rdf_rules(Files, Goal) :-
    rdf_rules(Files, Goal, []).

rdf_rules(Files, Goal, Options) :-
    must_be(callable, Goal),
    must_be(acyclic, Goal),
    (   is_list(Files)
    ->  maplist(rule_file, Files, Paths)
    ;   maplist(rule_file, [Files], Paths)
    ),
    term_variables(Goal, Variables),
    foldl(name_variable, Variables, Bindings, 1, _),
    copy_term_nat(Goal-Bindings, Plain-Named),
    format(string(Text), '~W',
           [Plain, [quoted(true), variable_names(Named), module(tripledger_sparql)]]),
    answer(rules(Text, Paths), Options, Names, Item),
    (   is_list(Item)
    ->  maplist(variable_of(Bindings), Names, Item)
    ;   Item == true
    ).

rule_file(Spec, Path) :-
    absolute_file_name(Spec, Path, [extensions([pl, '']), access(read)]).

name_variable(Variable, Name = Variable, Number, Next) :-
    atom_concat('V', Number, Name),
    Next is Number+1.

variable_of(Bindings, Name, Value) :-
    memberchk(Name = Variable, Bindings),
    Variable = Value.
