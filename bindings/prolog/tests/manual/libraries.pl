% library(rdfs) and library(rdf_litindex), and libraries of semweb that run on top of the store.

case(old,
     [ add([ kind-(rdfs:subPropertyOf)-(rdf:type), dog-(rdfs:subClassOf)-animal,
             puppy-(rdfs:subClassOf)-dog, rex-(rdf:type)-puppy, tom-kind-animal,
             eats-(rdfs:domain)-animal, eats-(rdf:type)-(rdf:'Property'),
             rex-(rdfs:label)-literal(lang(en, 'Rex')), tom-(rdfs:label)-literal('Tom'),
             bag-(rdf:type)-(rdf:'Bag'), bag-(rdf:'_1')-a, bag-(rdf:'_2')-b
           ]),
       rdfs_subproperty_of(kind, _), rdfs_subproperty_of(_, rdf:type),
       rdfs_subclass_of(puppy, _), rdfs_subclass_of(_, animal), rdfs_subclass_of(animal, dog),
       rdfs_individual_of(rex, _), rdfs_individual_of(_, animal), rdfs_individual_of(tom, dog),
       rdfs_individual_of(none, rdfs:'Resource'), rdfs_individual_of(_, _),
       rdfs_class_property(puppy, _), rdfs_class_property(_, eats),
       rdfs_label(rex, _), rdfs_label(rex, _, _), rdfs_label(_, 'Tom'), rdfs_label(ex:thing, _),
       rdfs_ns_label(ex:thing, _), rdfs_member(_, bag), rdfs_member(a, bag),
       rdfs_label('http://a/12', _), rdfs_ns_label('http://a/b', _), rdfs_ns_label(tom, _),
       rdfs_individual_of(none, _), rdfs_individual_of(literal(a), _),
       rdfs_find('Re', rdfs:'Resource', _, prefix, _), rdfs_find(to, has_value(tom), [resource], prefix, _),
       ( member(Domain, [ all_values_from(dog), complement_of(one_of([rex])), class(animal),
                          union_of([has_value(tom), has_value(rex)]), intersection_of([has_value(tom)])
                        ]),
         rdfs_find('', Domain, [rdfs:label], prefix, _)
       ),
       Items^( rdfs_assert_list([a, literal(b)], List), rdfs_list_to_prolog_list(List, Items) ),
       Item^( rdfs_assert_list([c, d], Other, g), rdfs_member(Item, Other) ),
       rdfs_assert_list([], _), quads(_)
     ]).
case(old,
     [ literals([ 'Rembrandt van Rijn', 'Rembrant 1606', lang(en, 'the painting cafe'),
                  'painted Café 1642', 'van Gogh'
                ]),
       rdf_find_literals(van, _), rdf_find_literals('Van', _), rdf_find_literal(van, _),
       rdf_find_literals(and(van, 'Gogh'), _), rdf_find_literals(or('Gogh', 1606), _),
       rdf_find_literals(and(van, not('Gogh')), _), rdf_find_literals(case(cafe), _),
       rdf_find_literals(stem(paints), _), rdf_find_literals(sounds(rembrand), _),
       rdf_find_literals(prefix(rem), _), rdf_find_literals(between(1600, 1610), _),
       rdf_find_literals(ge(1610), _), rdf_find_literals(le(1610), _),
       E^distinct(E, rdf_token_expansions(and('Rijn', sounds(rembrandt)), E)),
       E^distinct(E, rdf_token_expansions(case(cafe), E)),
       rdf_tokenize_literal('The 2 towers of a town, 1.5 km', _),
       rdf_tokenize_literal(lang(en, 'in town'), _)
     ]).
case(old,
     [ file('a.ttl', '<x:a> <x:b> <x:c> .'),
       file('Manifest.ttl',
            '@prefix lib: <http://www.swi-prolog.org/rdf/library/> .\n<a.ttl> a lib:Ontology .\n'),
       rdf_attach_library('.'), rdf_load_library(a), quads(_)
     ]).
% This comes last, because semweb cannot be reset after it.
case(old,
     [ add([sub-(rdfs:subPropertyOf)-p, a-p-b, b-sub-c, c-p-a, c-p-d, d-p-literal(x), a-same-b]),
       rdf_has(b, p, _), rdf_has(_, p, _, _), rdf_has(_, p, literal(prefix(x), _)),
       rdf_reachable(_, p, d), rdf_reachable(a, p, d), rdf_reachable(d, p, a),
       rdf_reachable(_, p, _), rdf_reachable(a, p, _, 2, _), rdf_reachable(a, p, d, infinite, _),
       Os^findall(O, rdf_reachable(a, p, O, 3, _), Os),
       call_cleanup(rdf_reachable(a, p, d), _IsDet = true),
       rdf_reachable(a, p, _), rdf_reachable(_, p, literal(x)), rdf_reachable(a, p, literal(x)),
       rdf_set_predicate(same, symmetric(true)), rdf_has(b, same, _, _), rdf_reachable(b, same, _),
       rdf_predicate_property(same, symmetric(_)), rdf_predicate_property(same, inverse_of(_)),
       rdf_set_predicate(same, symmetric(false)), rdf_has(b, same, _),
       rdf_set_predicate(same, inverse_of(back)), rdf_has(_, back, _, _), rdf_current_predicate(back),
       rdf_set_predicate(same, inverse_of([])), rdf_has(a, same, _),
       rdf_predicate_property(same, inverse_of(_)),
       rdf_set_predicate(p, transitive(true)), rdf_predicate_property(p, transitive(_)),
       rdf_predicate_property(p, triples(_)), rdf_predicate_property(sub, _),
       rdf_predicate_property(p, rdf_subject_branch_factor(_)),
       rdf_predicate_property(p, rdfs_subject_branch_factor(_))
     ]).
