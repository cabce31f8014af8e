:- module(rdf_litindex,
          [ rdf_find_literal/2,             % +Spec, -Text
            rdf_find_literals/2,            % +Spec, -Texts
            rdf_token_expansions/2,         % +Spec, -Expansions
            rdf_tokenize_literal/2,         % +Value, -Tokens
            rdf_stopgap_token/1,            % ?Token
            rdf_set_literal_index_option/1, % +Options
            rdf_delete_literal_index/1      % +Kind
          ]).
:- use_module(rdf_db).
:- use_module(internal/native).
:- autoload(library(apply), [exclude/3, maplist/3]).
:- autoload(library(error), [must_be/2]).
:- autoload(library(lists), [append/3, member/2]).

/** <module> The predicates of library(semweb/rdf_litindex), on a tripledger store

The store builds its index of words at the first search, and keeps it on the disk. A program that
defines one of the two hooks gets an index in memory instead.
*/

:- multifile
    tokenization/2,                     % Value, Tokens
    exclude_from_index/2.               % Kind, Token
:- dynamic
    tokenization/2,
    exclude_from_index/2,
    tokenized_at/1.                     % Generation

rdf_find_literal(Spec, Text) :-
    rdf_find_literals(Spec, Texts),
    member(Text, Texts).

rdf_find_literals(Spec, Texts) :-
    search(find_literals_, Spec, Found),
    sort(Found, Texts).

rdf_token_expansions(Spec, Expansions) :-
    search(expansions_, Spec, Pairs),
    maplist(expansion, Pairs, Found),
    sort(Found, Expansions).

expansion(Text-Tokens, Expansion) :-
    text_term(Text, Test),
    Test =.. Parts,
    append(Parts, [Tokens], All),
    Expansion =.. All.

:- meta_predicate search(3, +, -).

search(Search, Spec, Found) :-
    must_be(acyclic, Spec),
    must_be(ground, Spec),
    % The store would read a lone token as plain words, and so ignore its case.
    term_text(and(Spec), Text),
    (   has_hooks
    ->  rdf_generation(Generation),
        rdf_transaction(( tokenize_new_literals(Generation),
                          call(Search, true, Text, Found)
                        ),
                        search, [snapshot(true)])
    ;   call(Search, false, Text, Found)
    ).

has_hooks :-
    (   clause(tokenization(_, _), _)
    ;   clause(exclude_from_index(_, _), _)
    ),
    !.

%   Generations from inside a transaction cannot be compared, so those are not remembered.

tokenize_new_literals(Generation) :-
    (   tokenized_at(Generation),
        rdf_generation(Generation+0)
    ->  true
    ;   forall(( rdf_current_literal(Value),
                 \+ has_tokens_(Value)
               ),
               (   rdf_tokenize_literal(Value, Tokens)
               ->  give_tokens_(Value, Tokens)
               ;   give_tokens_(Value, [])
               )),
        retractall(tokenized_at(_)),
        (   integer(Generation)
        ->  assertz(tokenized_at(Generation))
        ;   true
        )
    ).

rdf_tokenize_literal(Value, Tokens) :-
    (   tokenization(Value, Own)
    ->  Tokens = Own
    ;   ( Value = lang(_, Text) ; Value = type(_, Text) ; Value = Text ),
        atom(Text)
    ->  tokens_(Text, All),
        exclude(exclude_from_index(token), All, Tokens)
    ).

%!  rdf_stopgap_token(?Token) is nondet.
%
%   Token is left out of the index. No word is ever left out for being frequent.

rdf_stopgap_token(Token) :-
    (   var(Token)
    ->  member(Token, [an, and, in, of, on, or, the, this])
    ;   exclude_from_index(token, Token)
    ->  true
    ;   atom(Token),
        tokens_(Token, [])
    ).

%!  rdf_set_literal_index_option(+Options) is det.
%
%   semweb's options concern its threads and its messages, and have no effect here.

rdf_set_literal_index_option(Options) :-
    must_be(nonvar, Options).

%!  rdf_delete_literal_index(+Kind) is det.
%
%   Forget what the hooks have answered. Call this after they have changed.

rdf_delete_literal_index(Kind) :-
    must_be(atom, Kind),
    retractall(tokenized_at(_)),
    forget_tokens_.
