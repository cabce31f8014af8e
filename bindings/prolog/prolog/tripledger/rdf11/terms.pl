% Enumerating, testing and comparing terms.

rdf_predicate(Predicate) :-
    known_resource(predicate, Predicate).

rdf_bnode(Node) :-
    known_resource(bnode, Node).

rdf_iri(IRI) :-
    known_resource(iri, IRI).

rdf_object(Term) :-
    current_term(object, Term).

rdf_node(Term) :-
    current_term(node, Term).

rdf_literal(Term) :-
    current_term(literal, Term).

rdf_name(Term) :-
    current_term(name, Term).

rdf_term(Term) :-
    current_term(term, Term).

known_resource(Role, Term) :-
    (   var(Term)
    ->  term_(Role, Term)
    ;   \+ is_value(Term),
        is_term_(Role, Term)
    ).

current_term(Role, Term) :-
    (   \+ ground(Term)
    ->  term_(Role, Object),
        from_object(Object, Term)
    ;   ( is_value(Term) ; implied_type(Term, _) ),
        Term \= triple(_, _, _)
    ->  once(rdf(_, _, Term))
    ;   to_object(Term, Object),
        is_term_(Role, Object)
    ).

rdf_is_iri(Term) :-
    atom(Term),
    \+ rdf_is_bnode(Term).

rdf_is_predicate(Term) :-
    rdf_is_iri(Term).

rdf_is_subject(Term) :-
    atom(Term).

rdf_is_literal(Term) :-
    ground(Term),
    ( Term = _^^_ ; Term = _@_ ),
    !.

rdf_is_name(Term) :-
    ( rdf_is_iri(Term) ; rdf_is_literal(Term) ),
    !.

rdf_is_object(Term) :-
    rdf_is_term(Term).

rdf_is_term(Term) :-
    ( atom(Term) ; rdf_is_literal(Term) ; ground(Term), Term = triple(_, _, _) ),
    !.

rdf_canonical_literal(Relaxed, Literal) :-
    to_object(Relaxed, Object),
    from_object(Object, Literal).

rdf_lexical_form(Literal, Lexical) :-
    to_object(Literal, Object),
    (   Object = literal(type(Type, Text))
    ->  atom_string(Text, String),
        Lexical = String^^Type
    ;   Object = literal(Value)
    ->  from_value(Value, Lexical)
    ;   type_error(rdf_literal, Literal)
    ).

rdf_compare(Order, Left, Right) :-
    to_object(Left, A),
    to_object(Right, B),
    compare_(Order, A, B).
