% Attaching, and what is on the disk afterwards.

:- use_module(library(plunit)).
:- use_module(library(http/thread_httpd)).
:- use_module(support).
:- use_module(library(tripledger/rdf_db)).
:- use_module(library(tripledger/rdf_persistency)).
:- use_module(library(tripledger/history)).

in_writer(Goal, Status) :-
    in_process([tripledger/rdf_db, tripledger/rdf_persistency, process], Goal, Status, Output),
    assertion(Output == "").

semweb_store(Directory, Old) :-
    directory_file_path(Directory, old, Old),
    in_process([semweb/rdf_db, semweb/rdf_persistency],
               ( rdf_attach_db(Old, []), rdf_transaction(rdf_assert(s, p, literal(a), g), log(by(jan))) ),
               exit(0), _).

reply_with_turtle(_) :-
    format('Content-type: text/turtle~n~n<a> <x:p> "b" .').

:- begin_tests(persistency).

test(a_kill_keeps_the_commits_and_loses_the_open_transaction,
     [forall(member(Durability, [full, relaxed])), Triples == [rdf(a, p, b), rdf(b, p, c)]]) :-
    with_directory(Store,
                   ( in_writer(( rdf_attach_db(Store, [durability(Durability)]),
                                 rdf_assert(a, p, b),
                                 rdf_transaction(rdf_assert(b, p, c)),
                                 current_prolog_flag(pid, Self),
                                 rdf_transaction(( rdf_assert(c, p, d), process_kill(Self, kill) ))
                               ),
                               killed(9)),
                     attach_again(Store),
                     all_triples(Triples)
                   )).

test(a_halt_in_a_transaction_commits_nothing_of_it, Triples == [rdf(a, p, b)]) :-
    with_directory(Store,
                   ( in_writer(( rdf_attach_db(Store, []),
                                 rdf_assert(a, p, b),
                                 rdf_transaction(( rdf_assert(c, p, d), halt(0) ))
                               ),
                               exit(0)),
                     messages(attach_again(Store), []),
                     all_triples(Triples)
                   )).

test(a_second_writer_is_told_who_has_the_store, Output == Expected) :-
    current_prolog_flag(pid, Self),
    number_string(Self, Expected),
    with_store(Store,
               in_process([tripledger/rdf_persistency],
                          catch(rdf_attach_db(Store, []),
                                error(permission_error(lock, rdf_db, _), context(_, rdf_locked(Holder))),
                                ( memberchk(time(_), Holder), memberchk(pid(Pid), Holder), print(Pid) )),
                          _, Output)).

test(each_commit_has_the_author, Author == jan) :-
    with_directory(Store, ( rdf_attach_db(Store, [author(jan), auto_flush(1000000), silent(true)]),
                            rdf_assert(a, p, b),
                            rdf_log(1, Properties),
                            memberchk(author(Author), Properties)
                          )).

test(a_second_store_is_refused, error(permission_error(attach, rdf_db, _))) :-
    with_store(Store, ( atom_concat(Store, '2', Other), rdf_attach_db(Other, []) )).

test(a_directory_of_semweb_is_refused_with_the_way_to_import_it) :-
    with_directory(Directory,
                   ( semweb_store(Directory, Old),
                     directory_files(Old, Before),
                     error_text(rdf_attach_db(Old, []), Text),
                     directory_files(Old, Before),
                     \+ rdf_current_db(_)
                   )),
    format(string(Advice), 'rdf_import_db(~q)', [Old]),
    once(sub_string(Text, _, _, _, Advice)).

test(an_import_brings_the_triples_and_the_log, Quads == [rdf(s, p, literal(a), g)]) :-
    with_store(Store,
               ( file_directory_name(Store, Directory),
                 semweb_store(Directory, Old),
                 rdf_import_db(Old),
                 attach_again(Store),
                 all_quads(Quads),
                 rdf_log(_, Properties),
                 memberchk(message('by(jan)'), Properties)
               )).

test(triples_from_before_the_attach_are_stored_once_their_graph_changes,
     Before-After == [rdf(a, p, b, g), rdf(a, p, b, h)]-[rdf(a, p, b, h), rdf(c, p, d, h)]) :-
    with_directory(Store,
                   ( rdf_assert(a, p, b, g),
                     rdf_assert(a, p, b, h),
                     rdf_attach_db(Store, [silent(true)]),
                     all_quads(Before),
                     rdf_assert(c, p, d, h),
                     attach_again(Store),
                     all_quads(After)
                   )).

test(a_reader_follows_the_writer_when_it_refreshes, Before-After == [a]-[a, b]) :-
    with_directory(Store,
                   ( in_writer(( rdf_attach_db(Store, []), rdf_assert(a, p, o) ), exit(0)),
                     rdf_attach_db(Store, [access(read_only), silent(true)]),
                     in_writer(( rdf_attach_db(Store, []), rdf_assert(b, p, o) ), exit(0)),
                     findall(S, rdf(S, p, o), Before),
                     rdf_refresh_db,
                     setof(S, rdf(S, p, o), After)
                   )).

test(prefixes_and_declarations_are_kept, Output == "http://example.org/kept/ b") :-
    with_store(Store,
               ( rdf_register_prefix(kept, 'http://example.org/kept/'),
                 rdf_set_predicate(same, symmetric(true)),
                 rdf_assert(b, same, a),
                 in_process([tripledger/rdf_db, tripledger/rdf_persistency],
                            ( rdf_attach_db(Store, [access(read_only)]),
                              rdf_current_prefix(kept, IRI),
                              rdf_has(a, same, O),
                              format('~w ~w', [IRI, O])
                            ),
                            _, Output)
               )).

test(a_new_blank_node_is_none_of_an_earlier_process, Count == 2) :-
    with_directory(Store,
                   ( forall(between(1, 2, _),
                            in_writer(( rdf_attach_db(Store, []), rdf_bnode(B), rdf_assert(B, p, o) ),
                                      exit(0))),
                     attach_again(Store),
                     rdf_statistics(triples(Count))
                   )).

test(a_file_that_is_loaded_at_each_start_is_read_once, Modified-Commits == not_modified-1) :-
    with_store(Store,
               ( file_directory_name(Store, Directory),
                 write_file(Directory, 'a.ttl', '[] <x:p> 1 .', File),
                 rdf_load(File, [silent(true)]),
                 attach_again(Store),
                 rdf_load(File, [modified(Modified)]),
                 rdf_last_commit(Commits)
               )).

test(a_url_is_loaded_into_a_graph_of_its_name,
     [cleanup(rdf_reset_db), Quads == [rdf(S, 'x:p', literal(b), G:1)]]) :-
    setup_call_cleanup(
        http_server(reply_with_turtle, [port('127.0.0.1':Port), workers(1), silent(true)]),
        ( format(atom(G), 'http://127.0.0.1:~d/data', [Port]),
          format(atom(S), 'http://127.0.0.1:~d/a', [Port]),
          rdf_load(G, [silent(true)])
        ),
        http_stop_server('127.0.0.1':Port, [])),
    all_quads(Quads).

test(a_file_is_saved_and_loaded_in_each_format,
     [ forall(member(Format-Name, [turtle-'a.ttl', nquads-'a.nq', jsonld-'a.jsonld', xml-'a.rdf'])),
       Triples == [rdf(a, p, literal(lang(en, 'b\r\n')))]
     ]) :-
    with_directory(Directory,
                   ( rdf_assert(a, p, literal(lang(en, 'b\r\n'))),
                     directory_file_path(Directory, Name, File),
                     rdf_save(File, [format(Format)]),
                     rdf_reset_db,
                     rdf_load(File, [silent(true)]),
                     all_triples(Triples)
                   )).

test(a_load_that_fails_changes_nothing, Quads == [rdf(a, p, b, g)]) :-
    with_directory(Directory,
                   ( rdf_assert(a, p, b, g),
                     write_file(Directory, 'a.ttl', '<x:a> <x:p> 1 .\n<x:a> <x:p> .', File),
                     catch(rdf_load(File, [graph(g), on_error(error)]),
                           error(syntax_error(_), file(_, 2, _, _)),
                           true),
                     all_quads(Quads)
                   )).

test(a_save_that_fails_leaves_the_earlier_file,
     [forall(member(Save, [rdf_save, rdf_save_db])), Text-Files == "earlier"-['.', '..', out]]) :-
    with_directory(Directory,
                   ( write_file(Directory, out, earlier, File),
                     rdf_assert(s, p, triple(a, b, c)),
                     catch(( call(Save, File), fail ), error(_, _), true),
                     read_file_to_string(File, Text, []),
                     directory_files(Directory, Names),
                     msort(Names, Files)
                   )).

:- end_tests(persistency).
