% The pack beside semweb's own libraries.

:- use_module(library(plunit)).
:- use_module(support).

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

:- end_tests(libraries).
