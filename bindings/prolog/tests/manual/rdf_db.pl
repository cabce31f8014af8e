% library(rdf_db), apart from files.

case(old,
     [ literals([ant, 'Ant', 'ant hill', 'Äntchen', bee, lang(en, ant), type(t, ant), f(x), [1, 2]]),
       rdf_assert(s, p, o),
       rdf(s, p, _), rdf(_, _, literal(_)), rdf(_, _, literal(ant)), rdf(s, p, literal(f(_))),
       rdf(_, _, literal(lang(en, _))), rdf(_, _, literal(lang(_, ant))),
       rdf(_, _, literal(type(t, _))), rdf(_, _, literal([1, 2])),
       rdf(_, _, literal(plain(ant), _)), rdf(_, _, literal(icase('ANT'), _)),
       rdf(_, _, literal(exact('ANT'), _)), rdf(_, _, literal(substring('NT H'), _)),
       rdf(_, _, literal(word(hill), _)), rdf(_, _, literal(prefix(ant), _)),
       rdf(s, p, literal(prefix(ant), _)),
       rdf(_, _, literal(like('a*l'), _)), rdf(_, _, literal(like('*e*'), _), _),
       rdf(_, _, literal(near(ant), _)),
       rdf(literal(ant), _, _), rdf(_, literal(ant), _), rdf(1, _, _), rdf(_, _, f(x)),
       call_cleanup(rdf(s, p, o), _IsDet = true), rdf(X, X, _)
     ]).
case(old,
     [ literals([a, b, c, d]),
       rdf(_, _, literal(ge(c), _)), rdf(_, _, literal(gt(c), _)), rdf(_, _, literal(eq(c), _)),
       rdf(_, _, literal(le(b), _)), rdf(_, _, literal(lt(b), _)),
       rdf(_, _, literal(between(b, c), _)),
       Ls^findall(L, rdf(_, _, literal(prefix(''), L)), Ls)
     ]).
case(old,
     [ literals([1, 2, 10]),
       rdf(_, _, literal(ge(2), _)), rdf(_, _, literal(lt(10), _)),
       rdf(_, _, literal(between(2, 3), _)), rdf(s, p, literal(10)), rdf(s, p, literal(3))
     ]).
case(old,
     [ rdf_assert(s, p, o, g), rdf_assert(s, p, o, h:7), rdf_assert(s, p, o, g),
       rdf(_, _, _), rdf(_, _, _, _), rdf(_, _, _, h), rdf(_, _, _, h:_), rdf(_, _, _, _:7),
       rdf_source_location(s, _), rdf_graph(_), rdf_graph(h), rdf_graph(none),
       rdf_subject(_), rdf_subject(o), rdf_resource(_), rdf_resource(o), rdf_current_predicate(_),
       rdf_statistics(graphs(_)), rdf_statistics(triples(_)), rdf_statistics(resources(_)),
       rdf_statistics(properties(_)), rdf_statistics(literals(_)),
       rdf_statistics(triples_by_graph(_, _)), x^rdf_statistics(gc(_, _, _, _)),
       x^rdf_statistics(searched_nodes(_)),
       rdf_estimate_complexity(_, _, _, _), rdf_estimate_complexity(none, p, _, _),
       rdf_retractall(_, _, _, g), rdf(_, _, _, _), rdf_retractall(s, _, _), rdf(_, _, _),
       rdf_assert(_, p, o), rdf_assert(s, p, _), rdf_assert(s, p, 1), rdf_assert(s, p, o, _)
     ]).
case(old,
     [ literals([a, lang(en, b)]), rdf_current_literal(_),
       rdf_update(s, p, literal(a), subject(t)), rdf_update(t, p, literal(a), predicate(q)),
       rdf_update(t, q, literal(a), object(o)), rdf_update(t, q, o, user, graph(g)), quads(_),
       rdf_update(no, such, triple, object(o)), rdf_update(no, such, triple, user, object(o)),
       rdf_retractall(_, _, literal(lang(en, _))), quads(_)
     ]).
case(old,
     [ rdf_transaction(rdf_assert(a, p, b)), rdf_transaction(member(_, [1, 2])),
       rdf_transaction(( rdf_assert(b, p, c), fail ), id),
       rdf_transaction(( rdf_assert(b, p, c), atom_length(_, _) ), id, []),
       rdf_transaction(rdf_transaction(findall(I, rdf_active_transaction(I), _), inner), outer),
       rdf_transaction(( rdf_assert(b, p, c), quads(_) ), id, [snapshot(true)]), quads(_),
       Qs^( rdf_snapshot(S), rdf_retractall(_, _, _), rdf_current_snapshot(S),
            rdf_transaction(quads(Qs), id, [snapshot(S)]), rdf_delete_snapshot(S)
          ),
       Step^( rdf_generation(G0), rdf_transaction(add([a-p-b, b-p-c])), rdf_generation(G1),
              Step is G1-G0
            ),
       N^rdf_transaction(( add([x-p-y, y-p-z]), rdf_generation(_+N) ))
     ]).
case(old,
     [ rdf_create_graph(g), rdf_create_graph(g), rdf_graph(_), rdf_graph_property(g, triples(_)),
       rdf_assert(s, p, o, g), rdf_graph_property(_, modified(_)),
       rdf_set_graph(g, modified(false)), rdf_graph_property(g, modified(_)),
       Length^( rdf_graph_property(g, hash(Hash)), atom_length(Hash, Length) ),
       rdf_graph_property(g, source(_)), rdf_graph_property(none, _),
       rdf_unload_graph(g), rdf_unload_graph(g), rdf_graph(_), rdf(_, _, _)
     ]).
case(old,
     [ events([+all], rdf_assert(s, p, o), _), events([+assert], rdf_assert(s, p, o), _),
       events([+new_literal], literals([a, lang(en, b)]), _),
       events([+update], rdf_update(s, p, o, object(z)), _),
       events([+retract], rdf_retractall(s, p, z), _),
       events([+transaction, +assert], rdf_transaction(add([a-p-b, b-p-c]), id), _),
       events([+transaction, +assert],
              rdf_transaction(( add([c-p-d]), rdf_transaction(add([d-p-e]), inner) ), outer), _),
       events([+all], \+ rdf_transaction(( add([e-p-f]), fail )), _),
       events([+all, -assert], rdf_assert(f, p, g), _)
     ]).
case(old,
     [ rdf_is_resource(a), rdf_is_resource(literal(a)), rdf_is_bnode('_:a'), rdf_is_bnode('__a'),
       rdf_is_bnode(a), rdf_is_literal(literal(a)), rdf_is_literal(literal(_)), rdf_is_literal(a),
       x^( rdf_bnode(A), rdf_bnode(B), A \== B, rdf_is_bnode(A) ),
       rdf_match_label(icase, 'É', e),
       rdf_match_label(substring, b, abc), rdf_match_label(word, b, 'a b'),
       rdf_match_label(word, b, ab), rdf_match_label(prefix, a, abc),
       rdf_match_label(like, 'a*c', abc), rdf_match_label(near, a, a),
       lang_matches('en-GB', en), lang_matches(en, *), lang_matches(nl, en), lang_equal(en, 'EN'),
       lang_matches('de-Latn-DE', 'de-DE'), lang_matches('de-Latn-DE', 'de-*-DE'), lang_matches('', *),
       rdf_equal(rdf:type, _), rdf_global_id(_, ex:a), rdf_current_prefix(ex, _),
       rdf_current_ns(ex, _), rdf_global_object(_, literal(type(xsd:int, '1'))),
       rdf_register_prefix(ex, 'http://example.com/'),
       rdf_register_prefix(ex, 'http://example.com/', [keep(true)]),
       rdf_register_prefix(other, a), rdf_register_prefix(other, b, [force(true)]),
       rdf_current_prefix(other, _), rdf_unregister_prefix(other),
       rdf_split_url(_, _, 'http://a/b#c'), rdf_url_namespace('http://a/b', _),
       rdf_member_property(_, 2), rdf_literal_value(literal(type(xsd:integer, '2')), _),
       rdf_compare(_, a, b), rdf_compare(_, literal(a), a), rdf_atom_md5('日', 2, _),
       rdf_atom_md5(1, 1, _),
       x^( rdf_version(V), integer(V) ), rdf_set(hash(s, size, 4096)), rdf_gc,
       rdf_update_duplicates, rdf_warm_indexes,
       rdf_assert(ex:a, rdf:type, ex:b, g), rdf_graph_prefixes(g, _)
     ]).
case(old,
     [ Answers^( rdf_new_literal_map(M),
                 forall(member(K-V, [ant-a, ant-b, anvil-b, bee-3, 5-1, 7-x]),
                        rdf_insert_literal_map(M, K, V)),
                 findall(Goal,
                         ( member(Goal,
                                  [ rdf_insert_literal_map(cow, 1, _),
                                    rdf_insert_literal_map(cow, 2, _),
                                    rdf_find_literal_map([anvil], _),
                                    rdf_find_literal_map([ant, anvil], _),
                                    rdf_find_literal_map([ant, not(anvil)], _),
                                    rdf_find_literal_map([none], _),
                                    rdf_keys_in_literal_map(all, _),
                                    rdf_keys_in_literal_map(key(ant), _),
                                    rdf_keys_in_literal_map(prefix(an), _),
                                    rdf_keys_in_literal_map(ge(6), _),
                                    rdf_keys_in_literal_map(le(6), _),
                                    rdf_keys_in_literal_map(between(5, 7), _),
                                    rdf_delete_literal_map(ant, a),
                                    rdf_delete_literal_map(bee),
                                    rdf_statistics_literal_map(size(_, _)),
                                    rdf_reset_literal_map,
                                    rdf_statistics_literal_map(size(_, _)),
                                    rdf_destroy_literal_map
                                  ]),
                           Goal =.. [Name|Arguments],
                           apply(Name, [M|Arguments])
                         ),
                         Answers)
               )
     ]).
