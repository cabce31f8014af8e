% Rules over museum.ttl. docs/rules.md shows what to ask.
:- module(museum, [made_by/2, title/2, caption/2, works/2, kind_of/2]).
:- use_module(library(sparqlprog)).
:- rdf_register_prefix(m, 'http://example.org/museum/').

made_by(Work, Name) :- rdf(Work, dcterms:creator/foaf:name, Name).

title(Work, Title) :- rdf(Work, rdfs:label, Title), lang(Title) = en.

% A rule that ends in a bind is a function.
caption(Work, Text) :-
    title(Work, Title),
    made_by(Work, Name),
    bind(concat(ucase(str(Title)), ", by ", Name), Text).

works(Name, Count) :-
    rdf(Artist, foaf:name, Name),
    aggregate(count(Work), rdf(Work, dcterms:creator, Artist), Count).

% Recursive, so it runs natively and does not compile.
kind_of(Thing, Class) :- rdf(Thing, rdf:type, Class).
kind_of(Thing, Class) :- kind_of(Thing, Narrower), rdf(Narrower, rdfs:subClassOf, Class).
