% Finding and changing triples.

:- create_prolog_flag(rdf_default_graph, default, [type(atom), keep(true)]).

rdf(S, P, O) :-
    plan(S, P, O, Pattern, Check),
    rdf_db:rdf(S, P, Pattern),
    accept(Check).

rdf(S, P, O, Graph) :-
    plan(S, P, O, Pattern, Check),
    rdf_db:rdf(S, P, Pattern, Graph:_),
    accept(Check).

rdf_has(S, P, O) :-
    rdf_has(S, P, O, _).

rdf_has(S, P, O, RealP) :-
    plan(S, P, O, Pattern, Check),
    rdf_db:rdf_has(S, P, Pattern, RealP),
    accept(Check).

rdf_reachable(S, P, O) :-
    rdf_reachable(S, P, O, infinite, _).

rdf_reachable(S, P, O, MaxDistance, Distance) :-
    \+ is_value(S),
    \+ is_value(O),
    rdf_db:rdf_reachable(S, P, O, MaxDistance, Distance).

rdf_estimate_complexity(S, P, O, Count) :-
    (   plan(_, P, O, Pattern, _),
        \+ is_value(S)
    ->  rdf_db:rdf_estimate_complexity(S, P, Pattern, Count)
    ;   Count = 0
    ).

{Constraints} :-
    constrain(Constraints).

rdf_where(Constraints) :-
    constrain(Constraints).

%   True for a literal, which a join may bring to a place where none can match.

is_value(Term) :-
    (   compound(Term)
    ->  Term \= _:_
    ;   ( string(Term) ; number(Term) )
    ->  true
    ).

%!  plan(?S, ?P, ?O, -Pattern, -Check) is semidet.
%
%   Pattern is the object for rdf_db, and accept(Check) binds O from each of its matches.

plan(S, P, O, Pattern, Check) :-
    \+ is_value(S),
    \+ is_value(P),
    (   var(O)
    ->  (   is_constrained(O)
        ->  search(S, O, Value, Pattern),
            Check = value(Value, O)
        ;   Check = object(Pattern, O)
        )
    ;   plan_object(O, S, Pattern, Check)
    ).

plan_object(Text@Tag, S, Pattern, Check) :-
    !,
    (   var(Tag)
    ->  Wanted = Tag
    ;   downcase_atom(Tag, Wanted),
        Known = Wanted
    ),
    (   var(Text)
    ->  search(S, Text@Tag, lang(Known, Atom), Pattern),
        Check = value(lang(Known, Atom), Text@Wanted)
    ;   to_object(Text@en, literal(lang(_, Atom))),
        Pattern = literal(lang(Known, Atom)),
        Check = value(lang(Known, Atom), _@Wanted)
    ).
plan_object(Value^^Name, S, Pattern, Check) :-
    !,
    (   ground(Name)
    ->  rdf_global_id(Name, Type),
        Known = Type
    ;   Type = Name
    ),
    plan_typed(Value, Known, S, Text, Pattern, Wanted),
    Check = value(type(Known, Text), Wanted^^Type).
plan_object(Value, S, Pattern, Check) :-
    implied_type(Value, Type),
    !,
    plan_object(Value^^Type, S, Pattern, Check).
plan_object(triple(S, P, O), _, Pattern, Check) :-
    \+ ground(triple(S, P, O)),
    !,
    Pattern = triple(_, _, _),
    Check = object(Pattern, triple(S, P, O)).
plan_object(O, _, Pattern, object(Pattern, _)) :-
    to_object(O, Pattern).

%   The store keeps a literal as it was written. So a value is looked for as a value, which finds
%   `19.90` where a goal has given 19.9.

plan_typed(Value, Type, S, Text, Pattern, Value) :-
    \+ ground(Value),
    !,
    search(S, Value^^Type, type(Type, Text), Pattern).
plan_typed(Given, Type, S, Text, Pattern, Value) :-
    wanted_value(Given, Type, Value, Sample),
    !,
    (   var(S),
        Sample = type(Like, _),
        \+ type_kind(Like, recurring(_)),
        \+ ( float(Value), float_class(Value, nan) )
    ->  Pattern = literal(eq(Sample), type(Type, Text))
    ;   Pattern = literal(type(Type, Text))
    ).
plan_typed(Given, Type, _, Text, literal(type(Type, Text)), _) :-
    (   ( string(Given) ; atom(Given) )
    ->  atom_string(Text, Given)
    ;   nonvar(Type),
        lexical_form(Type, Given, Text)
    ).

wanted_value(Given, Type, Value, type(Like, Text)) :-
    (   var(Type)
    ->  \+ string(Given),
        implied_type(Given, Like)
    ;   type_kind(Type, _),
        Like = Type
    ),
    (   ( string(Given) ; atom(Given) )
    ->  typed_value(Like, Given, Value),
        atom_string(Text, Given)
    ;   catch(lexical_form(Like, Given, Text), error(domain_error(_, _), _), fail),
        typed_value(Like, Text, Value)
    ).

search(S, O, Value, Pattern) :-
    (   var(S),
        index_query(O, Query)
    ->  Pattern = literal(Query, Value)
    ;   Pattern = literal(Value)
    ).

accept(object(Object, O)) :-
    from_object(Object, O).
accept(value(Value, O)) :-
    % rdf_db also gives the literals that have no language, and leaves the language unbound.
    ground(Value),
    from_value(Value, O).

%   The one object of rdf_db that has matched. A bare text would match in every language.

matched(Check, Object) :-
    (   Check = value(Value, _)
    ->  Found = literal(Value)
    ;   Check = object(Found, _)
    ),
    (   Found = literal(Text),
        atom(Text)
    ->  implied_type("", Type),
        Object = literal(type(Type, Text))
    ;   Object = Found
    ).

rdf_assert(S, P, O) :-
    rdf_default_graph(Graph),
    rdf_assert(S, P, O, Graph).

rdf_assert(S, P, O, Graph) :-
    to_object(O, Object),
    rdf_db:rdf_assert(S, P, Object, Graph).

rdf_retractall(S, P, O) :-
    rdf_retractall(S, P, O, _).

rdf_retractall(S, P, O, Graph) :-
    (   var(O),
        term_attvars(S-P-O-Graph, []),
        \+ is_value(S),
        \+ is_value(P)
    ->  rdf_db:rdf_retractall(S, P, O, Graph)
    ;   for_each_quad(S, P, O, Graph, Object, rdf_db:rdf_retractall(S, P, Object, Graph))
    ).

rdf_update(S, P, O, Action) :-
    rdf_update(S, P, O, _, Action).

rdf_update(S, P, O, Graph, Action) :-
    must_be(ground, Action),
    (   Action = object(New)
    ->  to_object(New, Stored),
        Request = object(Stored)
    ;   Request = Action
    ),
    for_each_quad(S, P, O, Graph, Object, ignore(rdf_db:rdf_update(S, P, Object, Graph, Request))).

%   The changes to several quads make one commit.

:- meta_predicate for_each_quad(?, ?, ?, ?, -, 0).

for_each_quad(S, P, O, Graph, Object, Change) :-
    findall(Change,
            ( plan(S, P, O, Pattern, Check),
              rdf_db:rdf(S, P, Pattern, Graph:_),
              accept(Check),
              matched(Check, Object)
            ),
            Changes),
    (   Changes = [Only]
    ->  call(Only)
    ;   rdf_transaction(forall(member(Each, Changes), Each))
    ).

rdf_create_bnode(Node) :-
    must_be(var, Node),
    rdf_db:rdf_bnode(Node).

rdf_default_graph(Graph) :-
    current_prolog_flag(rdf_default_graph, Graph).

rdf_default_graph(Old, New) :-
    rdf_default_graph(Old),
    set_prolog_flag(rdf_default_graph, New).
