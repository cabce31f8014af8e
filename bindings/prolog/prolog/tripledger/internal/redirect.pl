:- module(tripledger_redirect, []).
:- use_module(messages, []).

/** <module> Keep semweb's own store out of the process

A library such as library(semweb/turtle) loads library(semweb/rdf_db) itself. That would start a
second store, which the program's triples are not in. So from here on, whoever asks for one of the
libraries that the pack replaces gets the pack's, which has the same module name.
*/

replaced(rdf_db).
replaced(rdf11).
replaced(rdf_persistency).
replaced(rdfs).
replaced(rdf_litindex).

:- multifile user:prolog_load_file/2.
:- dynamic user:prolog_load_file/2.

user:prolog_load_file(Module:Spec, Options) :-
    base_name(Spec, Name),
    replaced(Name),
    is_in_semweb(Spec, Name),
    load_files(Module:library(tripledger/Name), Options).

base_name(Spec, Name) :-
    (   atomic(Spec)
    ->  file_base_name(Spec, File),
        file_name_extension(Name, _, File)
    ;   compound(Spec),
        compound_name_arity(Spec, _, Arity),
        arg(Arity, Spec, Last),
        base_name(Last, Name)
    ).

is_in_semweb(Spec, Name) :-
    without_extension(Spec, Path),
    without_extension(library(semweb/Name), Path).

without_extension(Spec, Path) :-
    absolute_file_name(Spec, File, [file_type(prolog), access(read), file_errors(fail)]),
    file_name_extension(Path, _, File).

:- public semweb_store/1.

%!  semweb_store(-File) is semidet.
%
%   semweb's own store has been loaded from File, so it is too late to replace it.

semweb_store(File) :-
    module_property(rdf_db, file(File)),
    is_in_semweb(File, rdf_db).
