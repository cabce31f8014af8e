% The pack beside semweb's own libraries.

:- use_module(library(plunit)).
:- use_module(support).

%   The first one in that language.

code_block(Page, Language, Code) :-
    atomic_list_concat(Parts, '```', Page),
    member(Part, Parts),
    string_concat(Language, Rest, Part),
    string_concat("\n", Code, Rest),
    !.

:- begin_tests(libraries).

test(each_library_loads_by_itself,
     [ forall(member(Name, [rdf_db, rdf11, rdf_persistency, rdfs, rdf_litindex, history, sparql])),
       Output == ""
     ]) :-
    in_process([tripledger/Name], true, exit(0), Output).

test(the_other_libraries_of_semweb_load_on_top_of_the_pack, Output == "") :-
    findall(semweb/Name,
            member(Name, [ rdf_db, rdfs, rdf_cache, rdf_compare, rdf_edit,
                           rdf_http_plugin, rdf_library, rdf_ntriples, rdf_portray, rdf_sandbox,
                           rdf_turtle_write, rdf_zlib_plugin, rdfa, sparql_client, turtle
                         ]),
            Libraries),
    in_process([tripledger/rdf_db|Libraries],
               ( use_module(library(semweb/rdf11_containers), []),
                 \+ current_foreign_library(foreign(rdf_db), _)
               ),
               exit(0), Output).

test(a_program_that_has_loaded_semweb_first_is_told_the_order,
     forall(member(Name, [rdf_db, rdf11, rdf_persistency]))) :-
    in_process([semweb/rdf_db, tripledger/Name], writeln(continued), _, Output),
    once(sub_string(Output, _, _, _, "before any library of semweb")),
    \+ sub_string(Output, _, _, _, continued).

test(the_example_of_the_manual_prints_what_the_manual_says, Output == Expected) :-
    source_file(user:code_block(_, _, _), Here),
    absolute_file_name('../../../docs/prolog.md', Page, [relative_to(Here)]),
    read_file_to_string(Page, Text, [encoding(utf8)]),
    code_block(Text, "prolog", Program),
    code_block(Text, "text", Expected),
    with_directory(Directory,
                   ( write_file(Directory, 'museum.pl', Program, File),
                     in_process([], ( working_directory(_, Directory), consult(File), main ), _, Output)
                   )).

:- end_tests(libraries).
