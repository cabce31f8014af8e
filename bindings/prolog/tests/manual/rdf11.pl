% library(rdf11)

case(new,
     [ forall(member(O, [ 1, 1.5, "a", "a"@en, true, date(2020, 1, 2), date_time(2020, 1, 2, 3, 4, 5),
                          date_time(2020, 1, 2, 3, 4, 5, 3600), month_day(1, 2), year_month(2020, 1),
                          time(1, 2, 3), 2^^xsd:float, 2^^xsd:double, "2.5"^^xsd:decimal,
                          "+03"^^xsd:int, '4'^^xsd:byte, 5^^xsd:gDay, 6^^xsd:gMonth, 2007^^xsd:gYear,
                          "false"^^xsd:boolean, "b"^^ex:type, o
                        ]),
              rdf_assert(s, p, O)),
       rdf(s, p, _), rdf(_, _, _@_), rdf(_, _, _^^xsd:double), rdf(_, _, 1), rdf(_, _, "a"),
       rdf(_, _, "a"@_), rdf(_, _, true), rdf(_, _, date(2020, 1, 2)), rdf(_, _, o, _),
       rdf(_, _, date(_, _, _)^^_), rdf_assert(s, p, 300^^xsd:byte), rdf_assert(s, p, f(x)),
       rdf_retractall(_, _, _@en), rdf_retractall(s, p, 1, _), rdf(_, _, _@_), rdf(_, _, 1),
       rdf_update(s, p, true, default, object(7)), rdf(_, _, _^^xsd:integer),
       rdf_canonical_literal(42, _), rdf_canonical_literal("a", _),
       rdf_canonical_literal(time(1, 2, 3), _), rdf_lexical_form(42, _), rdf_lexical_form("a"@en, _),
       rdf_lexical_form(date(2020, 1, 2), _), rdf_compare(_, 1, 2.5), rdf_compare(_, "a", 1),
       rdf_compare(_, "a", '_:b'), rdf_compare(_, a, a)
     ]).
case(new,
     [ forall(member(O, [ 1, 2.5, 3, "ant hill", "Bee"@en, "bij"@'nl-be', date(2020, 1, 2),
                          date(1999, 1, 2)
                        ]),
              rdf_assert(s, p, O)),
       ( {A > 1}, rdf(_, _, A) ), ( {A >= 1, A < 3}, rdf(_, _, A) ), ( rdf(_, _, A), {A == 3} ),
       ( rdf_where(A =< 1), rdf(s, p, A) ), ( {A >= "2000-01-01"^^xsd:date}, rdf(_, _, A) ),
       ( {prefix(A, "b")}, rdf(_, _, A) ), ( {substring(A, "T H")}, rdf(_, _, A) ),
       ( {word(A, "hill")}, rdf(_, _, A) ), ( {like(A, "a*l")}, rdf(_, _, A) ),
       ( {icase(A, "bee")}, rdf(_, _, A) ), ( {prefix(A, "b")}, rdf(_, _, A@_) ),
       ( {lang_matches(A, nl)}, rdf(_, _, A) ), ( {lang_matches(A, nl)}, rdf(_, _, _@A) ),
       ( {A > "B"@en}, rdf(_, _, A) ), ( {A > 1}, rdf_has(_, p, A) )
     ]).
case(new,
     [ rdf_assert(sub, rdfs:subPropertyOf, p), rdf_assert(a, sub, '_:b'), rdf_assert('_:b', p, c, g),
       rdf_assert(c, q, "x"@en),
       rdf_has(a, p, _), rdf_has(_, p, _, _), rdf_reachable(a, p, _), rdf_reachable(a, p, _, 1, _),
       rdf_reachable(c, q, _),
       rdf_subject(_), rdf_predicate(_), rdf_object(_), rdf_node(_), rdf_graph(_), rdf_literal(_),
       rdf_bnode(_), T^distinct(T, rdf_iri(T)), T^distinct(T, rdf_name(T)), T^distinct(T, rdf_term(T)),
       rdf_subject(a), rdf_predicate(a), rdf_object("x"@en), rdf_node(c), rdf_literal("y"@en),
       rdf_bnode('_:b'), rdf_iri(q), rdf_name("x"@en), rdf_term(none),
       ( member(Test, [ rdf_is_iri, rdf_is_bnode, rdf_is_literal, rdf_is_name, rdf_is_object,
                        rdf_is_predicate, rdf_is_subject, rdf_is_term
                      ]),
         member(Term, [a, '_:b', "x"@en, 1^^xsd:integer]),
         call(Test, Term)
       ),
       rdf_default_graph(_), rdf_default_graph(_, mine), rdf_assert(d, p, e), rdf(d, p, e, _),
       rdf_default_graph(_, default), x^( rdf_create_bnode(B), rdf_is_bnode(B) )
     ]).
case(new,
     [ rdf_assert_list([a, 1, "b"@en], list), rdf_assert_list([], _),
       x^( rdf_assert_list([c], New, g), rdf_is_bnode(New), rdf_retract_list(New) ),
       rdf_list(list), rdf_list(a), rdf_list(_), rdf_list(list, _), rdf_length(list, _),
       rdf_last(list, _), rdf_member(_, list), rdf_member(a, list), rdf_nth0(_, list, _),
       rdf_nth1(2, list, _), rdf_nth0(5, list, _), rdf_nextto(_, _), quads(_),
       rdf_retract_list(list), quads(_),
       rdf_assert_seq(seq, [a, 1]), rdf_seq(seq, _), rdfs_member(_, seq), rdfs_nth0(_, seq, _),
       rdf_assert_bag(bag, [b]), rdf_bag(bag, _), rdf_assert_alt(alt, a, [b]), rdf_alt(alt, _, _)
     ]).
