:- module(tripledger_constraints,
          [ constrain/1,            % +Constraints
            is_constrained/1,       % @Term
            index_query/2           % @Term, -Query
          ]).
:- use_module('../rdf_db', [lang_matches/2]).
:- use_module(native).
:- use_module(values).
:- autoload(library(apply), [maplist/2]).
:- autoload(library(error), [existence_error/2, instantiation_error/1, must_be/2]).
:- autoload(library(lists), [member/2]).
:- autoload(library(when), [when/2]).

/** <module> The constraints of {}/1

A constraint waits on its variable as a test, and holds whether it comes before or after the goal that
binds it. If it comes before, the goal can also pick an index from it.

The variable may stand for a whole literal, for its value alone, or for its language.
*/

constrain(Constraints) :-
    (   var(Constraints)
    ->  instantiation_error(Constraints)
    ;   Constraints = (First, Rest)
    ->  constrain(First),
        constrain(Rest)
    ;   test(Constraints, Term, Test)
    ->  add(Term, Test)
    ;   existence_error(rdf_constraint, Constraints)
    ).

test(Constraint, Term, Test) :-
    compound(Constraint),
    compound_name_arguments(Constraint, Name, [Left, Right]),
    (   mirror(Name, Mirrored)
    ->  (   ground(Right)
        ->  Term = Left,
            comparison(Name, Right, Test)
        ;   Term = Right,
            comparison(Mirrored, Left, Test)
        )
    ;   Name == lang_matches
    ->  must_be(atomic, Right),
        Term = Left,
        Test = language(Right)
    ;   memberchk(Name, [prefix, substring, word, like, icase]),
        must_be(ground, Right),
        (   text_of(Right, Pattern)
        ->  true
        ;   text_to_string(Right, Pattern)
        ),
        Query =.. [Name, Pattern],
        Term = Left,
        Test = text(Query)
    ).

mirror(<, >).
mirror(=<, >=).
mirror(==, ==).
mirror(>=, =<).
mirror(>, <).

%   A bare number equals numbers of every type, and a typed one only those of its own.

comparison(Operator, Relaxed, compare(Operator, Bound, Type)) :-
    to_object(Relaxed, Object),
    from_object(Object, Bound),
    (   Bound = Value^^Own,
        ( \+ number(Value) ; Operator == (==), Relaxed = _^^_ )
    ->  Type = Own
    ;   true
    ).

add(Term, Test) :-
    (   var(Term)
    ->  (   get_attr(Term, tripledger_constraints, Tests)
        ->  put_attr(Term, tripledger_constraints, [Test|Tests])
        ;   put_attr(Term, tripledger_constraints, [Test])
        )
    ;   ground(Term)
    ->  holds(Test, Term)
    ;   Term = Value^^_,
        var(Value),
        Test \= language(_)
    ->  add(Value, Test),
        when(ground(Term), holds(Test, Term))
    ;   Term = Value@_,
        var(Value),
        Test = text(_)
    ->  add(Value, Test)
    ;   when(ground(Term), holds(Test, Term))
    ).

attr_unify_hook(Tests, Term) :-
    maplist(add(Term), Tests).

attribute_goals(Variable) -->
    { get_attr(Variable, tripledger_constraints, Tests) },
    goals(Tests, Variable).

goals([], _) -->
    [].
goals([Test|Tests], Variable) -->
    { goal(Test, Variable, Goal) },
    [ rdf11:{Goal} ],
    goals(Tests, Variable).

goal(language(Range), Variable, lang_matches(Variable, Range)).
goal(text(Query), Variable, Goal) :-
    Query =.. [Name, Pattern],
    Goal =.. [Name, Variable, Pattern].
goal(compare(Operator, Bound, Type), Variable, Goal) :-
    (   var(Type),
        Bound = Number^^_
    ->  Goal =.. [Operator, Variable, Number]
    ;   Goal =.. [Operator, Variable, Bound]
    ).

holds(language(Range), Term) :-
    (   Term = _@Tag
    ->  true
    ;   atom(Term),
        \+ sub_atom(Term, _, _, _, :),
        Tag = Term
    ),
    lang_matches(Tag, Range).
holds(text(Query), Term) :-
    text_of(Term, Text),
    atom_string(Atom, Text),
    matches_(Query, Atom).
holds(compare(Operator, Bound, Type), Term) :-
    order(Term, Bound, Type, Order),
    allows(Operator, Order),
    !.

text_of(Term, Text) :-
    (   ( Term = Inner@_ ; Term = Inner^^_ )
    ->  Text = Inner
    ;   Text = Term
    ),
    string(Text).

allows(<, <).
allows(=<, <).
allows(=<, =).
allows(==, =).
allows(>=, =).
allows(>=, >).
allows(>, >).

%   Fails if the two are not of one kind. A bare value counts as being of the bound's kind.

order(Term, Limit^^Own, Type, Order) :-
    (   Term = Value^^Given
    ->  ( var(Type) -> true ; Given == Type )
    ;   Value = Term
    ),
    (   number(Limit)
    ->  number(Value),
        \+ ( var(Type), nonvar(Given), \+ is_numeric(Given) ),
        number_order(Value, Limit, Order)
    ;   \+ \+ ( implied_type(Value, Kind), implied_type(Limit, Kind) ),
        value_order(Value^^Own, Limit^^Own, Order)
    ).
order(Term, Limit@Tag, _, Order) :-
    (   string(Term)
    ->  Text = Term
    ;   Term = Text@Tag
    ),
    value_order(Text@Tag, Limit@Tag, Order).

is_numeric(Type) :-
    type_kind(Type, Kind),
    memberchk(Kind, [integer(_, _), decimal, float]).

number_order(Left, Right, Order) :-
    (   Left < Right
    ->  Order = (<)
    ;   Left > Right
    ->  Order = (>)
    ;   Left =:= Right
    ->  Order = (=)
    ).

%   One moment can be written in several time zones.

value_order(Left, Right, Order) :-
    stored(Left, A),
    stored(Right, B),
    (   Left = Value^^_,
        compound(Value),
        matches_(eq(B), A)
    ->  Order = (=)
    ;   compare_(Order, literal(A), literal(B))
    ).

stored(Literal, Value) :-
    (   Literal = Text^^Type,
        string(Text)
    ->  Value = type(Type, Text)
    ;   to_object(Literal, literal(Value))
    ).

%!  is_constrained(@Term) is semidet.

is_constrained(Term) :-
    get_attr(Term, tripledger_constraints, _).

%!  index_query(@Term, -Query) is semidet.
%
%   Query, for `literal(Query, Value)`, finds at least all literals that Term can become.

index_query(Term, Query) :-
    (   var(Term)
    ->  Variable = Term
    ;   ( Term = Variable^^_ ; Term = Variable@_ ),
        var(Variable)
    ),
    get_attr(Variable, tripledger_constraints, All),
    % A comparison of a bare value does not say of which language or type the literal is.
    findall(Test, ( member(Test, All), ( var(Term) ; is_free_of_type(Test) ) ), Tests),
    best_query(Tests, Query),
    !.

is_free_of_type(text(_)).
is_free_of_type(compare(_, Value^^Type, _)) :-
    (   number(Value)
    ->  is_numeric(Type)
    ;   compound(Value)
    ).

best_query(Tests, Query) :-
    member(Query, [icase(_), prefix(_), like(_)]),
    memberchk(text(Query), Tests).
best_query(Tests, between(Low, High)) :-
    limit(Tests, >, Low),
    limit(Tests, <, High).
best_query(Tests, ge(Low)) :-
    limit(Tests, >, Low).
best_query(Tests, le(High)) :-
    limit(Tests, <, High).
best_query(Tests, Query) :-
    memberchk(text(Query), Tests).

limit(Tests, Side, Value) :-
    member(compare(Operator, Bound, _), Tests),
    ( Operator == (==) ; allows(Operator, Side) ),
    is_indexed(Bound),
    stored(Bound, Value).

%   The index of values lacks the days and months that semweb has written without their hyphens.

is_indexed(_@_).
is_indexed(Value^^Type) :-
    (   type_kind(Type, Kind)
    ->  Kind \= recurring(_),
        \+ string(Value)
    ;   true
    ).
