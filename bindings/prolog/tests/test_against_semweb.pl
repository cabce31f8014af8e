% The same programs must give the same answers on semweb and on the pack.

:- use_module(library(plunit)).
:- use_module(support).

transcript(Name, Goal, Lines) :-
    source_file(transcript(_, _, _), Here),
    absolute_file_name(Name, Program, [relative_to(Here), extensions([pl])]),
    in_process([], ( consult(Program), Goal ), Status, Output),
    assertion(Status == exit(0)),
    split_string(Output, "\n", "", Lines).

%   Goal has the variable Store, and prints at least so many lines.

first_difference(Name, Store^Goal, Least, Difference) :-
    findall(Lines, ( member(Store, [semweb, tripledger]), transcript(Name, Goal, Lines) ),
            [Theirs, Ours]),
    length(Theirs, Count),
    assertion(Count >= Least),
    first_difference(Theirs, Ours, Difference).

first_difference([], [], none) :-
    !.
first_difference([Same|Theirs], [Same|Ours], Difference) :-
    !,
    first_difference(Theirs, Ours, Difference).
first_difference(Theirs, Ours, (semweb(Expected), tripledger(Found))) :-
    ignore(Theirs = [Expected|_]),
    ignore(Ours = [Found|_]).

exports(Store, Library, Exports) :-
    in_process([Store/Library], ( module_property(Library, exports(List)), print(List) ), _, Text),
    term_string(Exports, Text).

:- begin_tests(against_semweb).

test(random_programs_give_the_same_answers,
     [forall(member(Interface, [rdf_db, rdf11])), Difference == none]) :-
    first_difference(random_program, Store^run(Store, Interface, 100), 6000, Difference).

test(the_forms_of_the_manual_give_the_same_answers, Difference == none) :-
    first_difference(manual_program, Store^run(Store), 450, Difference).

test(each_library_has_the_predicates_of_semwebs,
     [forall(member(Library, [rdf_db, rdf11, rdf_persistency, rdfs, rdf_litindex])), Missing == []]) :-
    exports(semweb, Library, Theirs),
    exports(tripledger, Library, Ours),
    subtract(Theirs, [rdf_literal_index/2|Ours], Missing).

:- end_tests(against_semweb).
