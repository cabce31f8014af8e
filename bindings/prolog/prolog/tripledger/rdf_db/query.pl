% Finding triples and terms. The foreign library defines rdf/3 and rdf/4.

rdf_has(S, P, O) :-
    rdf_has(S, P, O, _).

rdf_has(S, P, O, RealP) :-
    (   var(P)
    ->  rdf(S, P, O),
        RealP = P
    ;   has_(S, P, O, RealP)
    ).

rdf_reachable(S, P, O) :-
    rdf_reachable(S, P, O, infinite, _).

rdf_reachable(S, P, O, MaxDistance, Distance) :-
    (   MaxDistance == infinite
    ->  Steps = 0xffffffff
    ;   Steps = MaxDistance
    ),
    (   ( var(P) ; var(S), var(O) )
    ->  instantiation_error(S-P-O)
    ;   ( is_literal(S) ; is_literal(O) )
    ->  fail
    ;   var(S)
    ->  reachable_(S, P, O, Steps, S-Distance)
    ;   var(O)
    ->  reachable_(S, P, O, Steps, O-Distance)
    ;   once(reachable_(S, P, O, Steps, _-Distance))
    ).

is_literal(Term) :-
    compound(Term),
    compound_name_arity(Term, literal, _).

rdf_subject(Resource) :-
    current_term(subject, Resource).

rdf_resource(Resource) :-
    current_term(resource, Resource).

rdf_current_predicate(Predicate) :-
    (   var(Predicate)
    ->  (   term_(predicate, Predicate)
        ;   setof(Declared, is_declared(Declared), All),
            member(Predicate, All),
            \+ is_term_(predicate, Predicate)
        )
    ;   is_term_(predicate, Predicate)
    ->  true
    ;   once(is_declared(Predicate))
    ).

is_declared(Predicate) :-
    (   declared(Predicate, _, _)
    ;   declared(_, _, inverse(_, Predicate))
    ).

rdf_current_literal(Value) :-
    current_term(literal, literal(Value)).

current_term(Role, Term) :-
    (   ground(Term)
    ->  is_term_(Role, Term)
    ;   term_(Role, Term)
    ).

rdf_estimate_complexity(S, P, O, Count) :-
    count_(S, P, O, Count).

rdf_source_location(Subject, Location) :-
    findall(Place, rdf(Subject, _, _, Place), Places),
    sort(Places, Sorted),
    member(Location, Sorted).
