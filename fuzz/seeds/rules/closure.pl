:- rdf_register_prefix(ex, 'http://example.org/').
edge(a, b). edge(b, a).
path(X, Y) :- edge(X, Y) ; rdf(X, oneOrMore(ex:p), Y).
path(X, Z) :- path(X, Y), edge(Y, Z), \+ rdf(Z, _, "text"@en).
main(X, N) :- edge(X, _), optional(rdf(X, p, L)), {like(L, 'a*')}, aggregate(count(Y), path(X, Y), M), N is M + 1.
