% The other end of swipl.rs. Each message is a term on the standard input, and each question gets
% one line as its answer: none, terms(List) or error(Text).

:- module(expansion, []).

:- dynamic hook/3, imported/5, library/1, own/1, prefix/2.

% Files that are written for sparqlprog count on this one without importing it.
library('semweb/rdf11').

serve :-
    stream_property(Answers, alias(user_output)),
    set_stream(Answers, encoding(utf8)),
    set_stream(user_input, encoding(utf8)),
    set_stream(user_error, alias(user_output)),
    set_output(user_error),
    repeat,
    catch(read_term(user_input, Message, [module(expansion)]), Unread, Message = unread(Unread)),
    (   Message == end_of_file
    ->  !
    ;   Message = ask(Question)
    ->  catch(answer(Question, Answer), Error, complaint(Error, Answer)),
        write_term(Answers, Answer, [quoted(true), ignore_ops(true), fullstop(true), nl(true)]),
        flush_output(Answers),
        fail
    ;   Message = unread(Error)
    ->  % The other end may be waiting for an answer to it.
        !, print_message(error, Error)
    ;   % A clause that Prolog refuses matters only if a hook calls it, and that is an error.
        catch(take(Message), _, true),
        fail
    ).

take(define(Module, Clause)) :- !, define(Module, Clause).
take(import(Module, Name, From, Old, Arity)) :- !, asserta(imported(Module, Name, Arity, From, Old)).
take(library(Name)) :- library(Name), !.
take(Fact) :- assertz(Fact).

define(_, Module:Clause) :- !, define(Module, Clause).
define(Module, (Head --> Body)) :- !,
    dcg_translate_rule((Head --> Body), Clause),
    define(Module, Clause).
define(Module, (Head :- Body)) :- !,
    ( own(Module) -> true ; assertz(own(Module)) ),
    strip_module(Module:Head, Owner, Plain),
    (   ( Plain = term_expansion(In, Out) ; Plain = term_expansion(In, _, Out, _) )
    ->  assertz((hook(Owner, In, Out) :- Module:Body))
    ;   assertz((Owner:Plain :- Module:Body))
    ).
define(Module, (Head => Body)) :- !, assertz(Module:(Head => Body)).
define(Module, Fact) :- define(Module, (Fact :- true)).

answer(_, _) :-
    retract(prefix(Alias, IRI)),
    register(Alias, IRI),
    fail.
answer(solve(Goal, Variables), Answer) :-
    ( call(Goal) -> Answer = terms(Variables) ; Answer = none ).
answer(expand(Module, Term), Answer) :-
    '$set_source_module'(Module),
    list_to_set([Module, user, system], Owners),
    foldl(expand_all, Owners, [Term], Terms),
    ( Terms =@= [Term] -> Answer = none ; Answer = terms(Terms) ).

register(Alias, IRI) :-
    use_module(library(semweb/rdf_prefixes)),
    rdf_register_prefix(Alias, IRI, [force(true)]).

expand_all(Owner, Terms, Expanded) :-
    maplist(expand_one(Owner), Terms, Lists),
    flatten(Lists, Expanded).

expand_one(Owner, Term, Expanded) :- hook(Owner, Term, Expanded), !.
expand_one(_, Term, Term).

complaint(Error, error(Text)) :-
    (   catch('$messages':translate_message(Error, Lines, []), _, fail)
    ->  with_output_to(string(Long), print_message_lines(current_output, '', Lines)),
        normalize_space(string(Text), Long)
    ;   format(string(Text), '~q', [Error])
    ).

% An import takes effect when a hook first calls it.
:- multifile user:exception/3.
user:exception(undefined_predicate, Indicator, retry) :-
    strip_module(user:Indicator, Module, Name/Arity),
    own(Module),
    origin(Module, Name, Arity, From, Old),
    length(Arguments, Arity),
    Head =.. [Name|Arguments],
    Body =.. [Old|Arguments],
    assertz((Module:Head :- From:Body)).

origin(Module, Name, Arity, From, Old) :-
    ( imported(Module, Name, Arity, From, Old) ; imported(user, Name, Arity, From, Old) ),
    From:Old \== Module:Name,
    !.
origin(Module, Name, Arity, From, Name) :-
    functor(Head, Name, Arity),
    \+ predicate_property(Module:Head, autoload(_)),
    library(Library),
    absolute_file_name(library(Library), File, [file_type(prolog), access(read), file_errors(fail)]),
    use_module(File, []),
    module_property(From, file(File)),
    module_property(From, exports(Exports)),
    memberchk(Name/Arity, Exports),
    !.
