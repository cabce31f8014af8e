:- module(m, [main/2, path/2, op(700, xfx, likes)]).
:- use_module(library(typedef)), use_module(library(absent), [a/1 as b]).
:- type kind ---> one ; other(atom).
:- op(200, xf, twice), dynamic(edge/2), assertz(edge(a, b)).
:- if(exists_source(library(lists))).
X likes Y :- rdf_has(X, p, Y, _).
:- else.
card(D) :- D = card{name: 1}, D.name #= 1.
:- endif.
m:path(X, Y) :- call(edge, X, Y) ; rdf_reachable(X, p, Y, 3, _).
main(X, T) :- X likes _, rdf(X, q, T@L), L = en, rdf(X, _, literal(prefix(a), _)), rdf_find_literal(case(a), _^^_).
