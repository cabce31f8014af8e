% Loads every library of the pack. The script `test` fails if that or check/0 prints a warning.

:- use_module(library(check)).
:- use_module(support).

lint :-
    absolute_file_name(library(tripledger), Directory, [file_type(directory), access(read)]),
    atom_concat(Directory, '/*.pl', Pattern),
    expand_file_name(Pattern, Files),
    forall(member(File, Files), use_module(File, [])),
    check.
