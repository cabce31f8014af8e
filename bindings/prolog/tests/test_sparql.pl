% library(tripledger/sparql)

:- use_module(library(plunit)).
:- use_module(support).
:- use_module(library(tripledger/rdf11)).
:- use_module(library(tripledger/sparql)).

:- rdf_register_prefix(ex, 'http://example.org/').

animals :-
    rdf_reset_db,
    rdf_assert(ex:dog, rdfs:subClassOf, ex:animal),
    rdf_assert(ex:rex, rdf:type, ex:dog),
    rdf_assert(ex:rex, ex:age, 7, ex:vet),
    rdf_assert(ex:rex, ex:knows, ex:tom),
    rdf_assert(ex:tom, ex:knows, ex:rex).

:- begin_tests(sparql, [cleanup(rdf_reset_db)]).

test(a_select_gives_rows_from_all_graphs, [setup(animals), Names == [age, name]]) :-
    rdf_sparql('SELECT ?age ?name { ?s ex:age ?age OPTIONAL { ?s ex:name ?name } }',
               row(literal(type(xsd:integer, '7')), '$null$'),
               [variable_names(Names)]).

test(literals_can_come_as_those_of_rdf11, [setup(animals), Age == 7]) :-
    rdf_sparql("SELECT ?age { ?s ex:age ?age }", row(Age^^xsd:integer), [literals(rdf11)]).

test(an_ask_gives_a_boolean_and_a_construct_triples, [setup(animals), Truth == false]) :-
    rdf_sparql('ASK { ex:tom a ex:dog }', Truth),
    rdf_sparql('CONSTRUCT { ?o ex:has ?s } { ?s a ?o }', rdf(ex:dog, ex:has, ex:rex)).

test(entailment_is_an_option, [setup(animals), Plain-Entailed == false-true]) :-
    rdf_sparql('ASK { ex:rex a ex:animal }', Plain),
    rdf_sparql('ASK { ex:rex a ex:animal }', Entailed, [entailment(rdfs)]).

test(options_choose_the_graphs, [setup(animals), Counts == [5, 0, 1]]) :-
    findall(Count,
            ( member(Options, [[], [union(false)], [default_graph(ex:vet)]]),
              rdf_sparql('SELECT (COUNT(*) AS ?n) { ?s ?p ?o }', row(Count^^_), [literals(rdf11)|Options])
            ),
            Counts).

test(a_syntax_error_has_its_place, Line == 2) :-
    catch(rdf_sparql('SELECT *\n{ ?s }', _), error(syntax_error(_), file(_, Line, _, _)), true).

test(an_update_is_part_of_the_open_transaction, setup(animals)) :-
    Update = 'DELETE WHERE { GRAPH ?g { ?s ex:knows ?o } }',
    \+ rdf_transaction(( rdf_assert(ex:a, ex:knows, ex:b),
                         rdf_sparql_update(Update),
                         assertion(\+ rdf(_, ex:knows, _)),
                         fail
                       )),
    rdf(ex:rex, ex:knows, _),
    rdf_sparql_update(Update),
    \+ rdf(_, ex:knows, _).

test(a_query_may_not_read_files_unless_it_is_allowed_to, error(tripledger(forbidden, _))) :-
    with_directory(Directory, ( write_file(Directory, 'a.ttl', '<x:a> <x:b> <x:c> .', File),
                                format(atom(Update), 'LOAD <file://~w>', [File]),
                                rdf_sparql_update(Update, [allow_load(true)]),
                                rdf('x:a', _, _),
                                rdf_sparql_update(Update)
                              )).

test(rules_recurse_on_the_left_and_find_their_libraries, Known == [Rex, Tom]) :-
    rdf_equal(ex:rex, Rex),
    rdf_equal(ex:tom, Tom),
    with_directory(Directory,
                   ( animals,
                     write_file(Directory, 'pets.pl',
                                ':- module(pets, [knows/2]).\nknows(A, B) :- rdf(A, ex:knows, B).', _),
                     write_file(Directory, 'rules.pl',
                                ':- use_module(library(pets)).\n\c
                                 reaches(A, C) :- reaches(A, B), knows(B, C).\n\c
                                 reaches(A, B) :- knows(A, B).',
                                File),
                     setof(B, rdf_rules(File, reaches(ex:rex, B), [search_path(Directory)]), Known),
                     rdf_rules(File, reaches(ex:rex, ex:tom), [search_path(Directory)]),
                     \+ rdf_rules(File, reaches(ex:rex, ex:dog), [search_path(Directory)])
                   )).

test(a_goal_of_rules_may_have_literals, [setup(animals), Age == 7]) :-
    rdf_rules([], ( rdf(ex:rex, ex:age, Found), Found > 5, rdf(_, ex:age, 7^^xsd:integer) ),
              [literals(rdf11)]),
    Found = Age^^_.

:- end_tests(sparql).
