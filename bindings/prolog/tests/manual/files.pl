% Loading, saving and attaching.

turtle('@prefix e: <http://example.com/> .\ne:a e:p e:b, "é"@en, 1 .\n<#c> e:p [ e:q e:a ] .\n').

xml('<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:x="http://example.org/x/">
<r:Description r:about="#a"><x:p r:datatype="http://example.net/number">7</x:p></r:Description>
</r:RDF>').

to_number(_, [Text], n(Number)) :-
    atom_number(Text, Number).

from_number('http://example.net/number', Text, n(Number)) :-
    atom_number(Text, Number).

saved_again(Save, Quads) :-
    old:rdf_transaction(old:Save, save, [snapshot(true)]),
    old:rdf_load('out.rdf', [graph(again), base_uri('x:/again'), if(true), silent(true)]),
    quads(All),
    findall(rdf(S, P, O), member(rdf(S, P, O, again), All), Quads),
    old:rdf_unload_graph(again).

:- multifile rdf_db:rdf_file_type/2, rdf_db:rdf_load_stream/3.

rdf_db:rdf_file_type(terms, terms).

rdf_db:rdf_load_stream(terms, In, Qualified) :-
    strip_module(Qualified, _, Options),
    memberchk(graph(Graph), Options),
    read(In, S-P-O),
    old:rdf_assert(S, P, O, Graph).

case(old,
     [ x^( turtle(T), file('a.ttl', T) ),
       rdf_load('a.ttl'), quads(_), rdf_source(_), rdf_source(_, _),
       rdf_graph_property(_, source(_)), rdf_graph_property(_, modified(_)),
       x^( rdf_graph_property(_, source_last_modified(S)), time_file('a.ttl', F), abs(S-F) < 0.01 ),
       rdf_load('a.ttl', [modified(_), graph(_)]),
       N^( rdf_load('a.ttl', [if(true), modified(M)]), functor(M, N, _) ),
       rdf_statistics(triples(_)),
       file('a.ttl', '<x:a> <x:b> <x:c> .'), make_newer('a.ttl'),
       rdf_make, quads(_), rdf_unload('a.ttl'), quads(_), rdf_graph(_),
       rdf_load('none.ttl'), rdf_load('a.ttl', [format(none)])
     ]).
case(old,
     [ x^( turtle(T), file('a.ttl', T), file(plain, T), xml(X), file('b.rdf', X) ),
       rdf_load(a, [graph(g), base_uri('http://base/'), prefixes(_), register_namespaces(true)]),
       rdf_current_prefix(e, _), rdf_unregister_prefix(e), quads(_),
       rdf_load('b.rdf', [graph(g), base_uri('http://base/'), multifile(true)]), quads(_),
       rdf_load('b.rdf', [graph(g), base_uri('http://base/'), if(true)]), quads(_),
       rdf_reset_db, rdf_load(['a.ttl', 'b.rdf'], [concurrent(2), cache(false)]), rdf_graph(_),
       rdf_reset_db, rdf_load(plain, [format(turtle), blank_nodes(noshare), silent(true)]), quads(_),
       rdf_reset_db, rdf_load('b.rdf', [convert_typed_literal(user:to_number)]), quads(_),
       saved_again(rdf_save('out.rdf', [convert_typed_literal(user:from_number)]), _),
       rdf_reset_db, rdf_load('b.rdf', [graph('http://graph/')]), quads(_),
       file('c.ttl', '<> <b> <c> .'), rdf_reset_db, rdf_load('c.ttl', [graph(g)]), quads(_),
       rdf_reset_db,
       x^setup_call_cleanup(open('a.ttl', read, In, [encoding(utf8)]),
                            rdf_load(stream(In), [format(turtle), graph(g), base_uri('x:/')]),
                            close(In)),
       quads(_), rdf_reset_db,
       x^( absolute_file_name('b.rdf', Path), uri_file_name(URL, Path), rdf_load(URL) ), quads(_),
       rdf_source_location(_, _)
     ]).
case(old,
     [ file('a.nt', '<x:a> <x:b> "c" .\n'), file('b.nq', '<x:a> <x:b> <x:c> <x:g> .\n'),
       file('c.trig', '<x:h> { <x:a> <x:b> <x:d> }\n'), file('d.terms', 'a-b-c.\n'),
       x^setup_call_cleanup(gzopen('e.ttl.gz', write, Out), write(Out, '<x:a> <x:b> <x:e> .'), close(Out)),
       rdf_load('a.nt'), rdf_load('b.nq', [format(nquads)]), rdf_load('c.trig'), rdf_load('d.terms'),
       rdf_load('e.ttl.gz'), quads(_),
       file('d.terms', 'a-b-d.\n'), make_newer('d.terms'), rdf_make, rdf(a, b, _),
       file('bad.ttl', '<x:a> <x:b> .\n'), rdf_load('bad.ttl', [on_error(error)])
     ]).
case(old,
     [ add([ (ex:a)-(ex:p)-(ex:b), (ex:a)-(ex:p)-literal('<é日>&'), (ex:a)-(ex:p)-'_:1',
             '_:1'-(ex:p)-literal(lang(en, x)), '_:2'-(ex:p)-literal(type(ex:t, y))
           ]),
       rdf_assert(ex:c, ex:p, ex:d, g:3),
       saved_again(rdf_save('out.rdf'), _),
       saved_again(rdf_save('out.rdf', [graph(g)]), _),
       saved_again(rdf_save('out.rdf', [anon(false)]), _),
       saved_again(rdf_save('out.rdf', [base_uri('http://example.org/a')]), _),
       saved_again(rdf_save('out.rdf', [encoding(iso_latin_1), sorted(true), inline(true)]), _),
       saved_again(rdf_save('out.rdf', [namespaces([ex]), xml_attributes(false)]), _),
       saved_again(rdf_save('out.rdf', [graph(g), base_uri(ex:c), write_xml_base(false)]), _),
       saved_again(rdf_save('out.rdf', [graph(g), document_language(en)]), _),
       Qs^saved_again(setup_call_cleanup(open('out.rdf', write, Out, [encoding(ascii)]),
                                         rdf_save(stream(Out), []),
                                         close(Out)),
                      Qs),
       Qs^saved_again(setup_call_cleanup(open('out.rdf', write, Part, [encoding(utf8)]),
                                         ( rdf_save_header(Part, []),
                                           rdf_save_subject(Part, ex:a, []),
                                           rdf_save_subject(Part, ex:c, [graph(user)]),
                                           rdf_save_footer(Part)
                                         ),
                                         close(Part)),
                      Qs),
       rdf_save_db('all.db'), rdf_save_db('g.db', g), rdf_save_turtle('out.ttl', [silent(true)]),
       rdf_reset_db, rdf_load_db('g.db'), rdf(_, _, _, _),
       rdf_reset_db, rdf_load_db('all.db'), rdf(_, _, _, _),
       rdf_reset_db, rdf_load('out.ttl'), quads(_)
     ]).
case(old,
     [ rdf_current_db(_),
       rdf_attach_db(db, [ concurrency(1), max_open_journals(2), silent(true),
                           log_nested_transactions(true)
                         ]),
       rdf_current_db(_),
       rdf_transaction(rdf_assert(s, p, o, g), log(by(jan))),
       rdf_transaction(rdf_assert(s, p, o, h), log(by(jan), jan)),
       rdf_assert(s, p, o, scratch), rdf_persistency(scratch, false),
       rdf_graph_property(g, persistent(_)), rdf_graph_property(scratch, persistent(_)),
       x^( rdf_journal_file(g, Journal), exists_file(Journal) ),
       Graph^( rdf_db_to_file(g, Base), rdf_db_to_file(Graph, Base) ),
       rdf_flush_journals([min_size(100)]), rdf_snapshot_file(g, _),
       rdf_flush_journals([]), x^( rdf_snapshot_file(g, Snapshot), exists_file(Snapshot) ),
       rdf_assert(s, p, later, g), rdf_detach_db, rdf_current_db(_), quads(_),
       rdf_reset_db, rdf_attach_db(db, [silent(true)]), quads(_),
       rdf_detach_db, rdf_reset_db, rdf_attach_db(db, [silent(true), access(read_only)]),
       rdf_persistency_property(access(_)),
       rdf_assert(s, p, unsaved, g), quads(_), rdf_detach_db,
       rdf_reset_db, rdf_attach_db(db, [silent(true)]), quads(_), rdf_detach_db
     ]).
