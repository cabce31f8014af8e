:- module(rdfs,
          [ rdfs_subproperty_of/2,      % ?SubProperty, ?Property
            rdfs_subclass_of/2,         % ?SubClass, ?Class
            rdfs_class_property/2,      % +Class, ?Property
            rdfs_individual_of/2,       % ?Resource, ?Class
            rdfs_label/2,               % ?Resource, ?Label
            rdfs_label/3,               % ?Resource, ?Language, ?Label
            rdfs_ns_label/2,            % +Resource, -Label
            rdfs_ns_label/3,            % +Resource, ?Language, -Label
            rdfs_member/2,              % ?Member, +Collection
            rdfs_list_to_prolog_list/2, % +List, -Items
            rdfs_assert_list/2,         % +Items, -List
            rdfs_assert_list/3,         % +Items, -List, +Graph
            rdfs_find/5                 % +Text, +Domain, ?Properties, +How, -Resource
          ]).
:- use_module(rdf_db).
:- autoload(library(apply), [exclude/3]).
:- autoload(library(error), [domain_error/2, instantiation_error/1, must_be/2]).
:- autoload(library(lists), [last/2, member/2]).
:- autoload(library(solution_sequences), [distinct/2]).

/** <module> The predicates of library(semweb/rdfs), on a tripledger store

Each answer comes once, and cycles in a hierarchy are safe.
*/

:- rdf_meta
    rdfs_subproperty_of(r, r),
    rdfs_subclass_of(r, r),
    rdfs_class_property(r, r),
    rdfs_individual_of(r, r),
    rdfs_label(r, ?),
    rdfs_label(r, ?, ?),
    rdfs_ns_label(r, -),
    rdfs_ns_label(r, ?, -),
    rdfs_member(o, r),
    rdfs_list_to_prolog_list(r, -),
    rdfs_assert_list(t, -),
    rdfs_assert_list(t, -, +),
    rdfs_find(+, t, t, +, -),
    top_class(r, r).

rdfs_subproperty_of(SubProperty, Property) :-
    rdf_reachable(SubProperty, rdfs:subPropertyOf, Property).

rdfs_subclass_of(SubClass, Class) :-
    each_once(SubClass-Class, subclass(SubClass, Class)).

subclass(SubClass, Class) :-
    rdf_reachable(SubClass, rdfs:subClassOf, Class).
subclass(SubClass, Class) :-
    top_class(Kind, Class),
    typed(SubClass, Kind).

%   Every individual of Kind is a subclass of Class, without a triple that says so.

top_class(rdfs:'Class', rdfs:'Resource').
top_class(rdfs:'Datatype', rdfs:'Literal').

rdfs_individual_of(Resource, Class) :-
    (   var(Resource),
        var(Class)
    ->  instantiation_error(Resource-Class)
    ;   each_once(Resource-Class, individual(Resource, Class))
    ).

individual(Resource, Class) :-
    rdf_equal(Top, rdfs:'Resource'),
    (   Class == Top
    ->  ( var(Resource) -> rdf_subject(Resource) ; true )
    ;   compound(Resource),
        Resource \= _:_
    ->  rdfs_subclass_of(Class, rdfs:'Literal')
    ;   var(Resource)
    ->  rdfs_subclass_of(Type, Class),
        rdf_has(Resource, rdf:type, Type)
    ;   rdf_has(Resource, rdf:type, Type)
    *-> rdfs_subclass_of(Type, Class)
    ;   Class = Top
    ).

typed(Resource, Class) :-
    (   var(Resource)
    ->  rdf_reachable(Type, rdfs:subClassOf, Class),
        rdf_has(Resource, rdf:type, Type)
    ;   rdf_has(Resource, rdf:type, Type),
        rdf_reachable(Type, rdfs:subClassOf, Class)
    ).

rdfs_class_property(Class, Property) :-
    each_once(Class-Property, class_property(Class, Property)).

class_property(Class, Property) :-
    (   var(Class)
    ->  rdf_has(Property, rdfs:domain, Domain),
        rdfs_subclass_of(Class, Domain)
    ;   rdfs_subclass_of(Class, Domain),
        rdf_has(Property, rdfs:domain, Domain)
    ).

:- meta_predicate each_once(?, 0).

each_once(Answer, Goal) :-
    (   ground(Answer)
    ->  once(Goal)
    ;   distinct(Answer, Goal)
    ).

%!  rdfs_label(?Resource, ?Language, ?Label) is nondet.
%
%   A resource that has no label in Language gets the last part of its IRI as one.

rdfs_label(Resource, Label) :-
    rdfs_label(Resource, _, Label).

rdfs_label(Resource, Language, Label) :-
    (   var(Resource)
    ->  label(Resource, Language, Label)
    ;   label(Resource, Language, Found)
    *-> Label = Found
    ;   atom(Resource),
        last_part(Resource, Label)
    ).

label(Resource, Language, Label) :-
    (   nonvar(Language)
    ->  rdf_has(Resource, rdfs:label, literal(lang(Language, Label)))
    ;   nonvar(Label)
    ->  rdf_has(Resource, rdfs:label, literal(icase(Label), Value)),
        label_text(Value, Language, Label)
    ;   rdf_has(Resource, rdfs:label, literal(Value)),
        label_text(Value, Language, Label)
    ).

label_text(lang(Tag, Text), Language, Label) :-
    !,
    Tag-Text = Language-Label.
label_text(type(_, Text), _, Label) :-
    !,
    Label = Text.
label_text(Label, _, Label).

last_part(IRI, Part) :-
    (   member(Separator, [#, /]),
        atomic_list_concat([_, Second|Others], Separator, IRI)
    ->  last([Second|Others], Part)
    ;   Part = IRI
    ).

rdfs_ns_label(Resource, Label) :-
    rdfs_ns_label(Resource, _, Label).

rdfs_ns_label(Resource, Language, Label) :-
    rdfs_label(Resource, Language, Plain),
    (   rdf_global_id(Alias:_, Resource),
        Plain \== ''
    ->  atomic_list_concat([Alias, Plain], :, Label)
    ;   rdf_has(Resource, rdfs:label, _)
    ->  last_part(Resource, Part),
        atom_concat(Namespace, Part, Resource),
        exclude(==(''), [Namespace, Plain], Pieces),
        atomic_list_concat(Pieces, :, Label)
    ;   Label = Resource
    ).

rdfs_member(Member, Collection) :-
    (   var(Collection)
    ->  (   rdf_has(Cell, rdf:first, Member),
            rdf_reachable(Collection, rdf:rest, Cell)
        ;   container_member(Collection, Member)
        )
    ;   rdf_has(Collection, rdf:first, _)
    ->  rdf_reachable(Collection, rdf:rest, Cell),
        rdf_has(Cell, rdf:first, Member)
    ;   container_member(Collection, Member)
    ).

container_member(Container, Member) :-
    findall(Number-(Container-Member),
            ( rdf(Container, Property, Member),
              rdf_member_property(Property, Number)
            ),
            Found),
    keysort(Found, InOrder),
    member(_-(Container-Member), InOrder).

rdfs_list_to_prolog_list(List, Items) :-
    must_be(atom, List),
    rdf_reachable(List, rdf:rest, rdf:nil),
    findall(Item,
            ( rdf_reachable(List, rdf:rest, Cell),
              once(rdf_has(Cell, rdf:first, Item))
            ),
            Items).

rdfs_assert_list(Items, List) :-
    rdfs_assert_list(Items, List, user).

rdfs_assert_list(Items, List, Graph) :-
    must_be(list, Items),
    rdf_transaction(link(Items, List, Graph)).

link([], Nil, _) :-
    rdf_equal(Nil, rdf:nil).
link([Item|Items], Cell, Graph) :-
    link(Items, Next, Graph),
    rdf_bnode(Cell),
    forall(member(P-O, [(rdf:type)-(rdf:'List'), (rdf:first)-Item, (rdf:rest)-Next]),
           rdf_assert(Cell, P, O, Graph)).

%!  rdfs_find(+Text, +Domain, ?Properties, +How, -Resource) is nondet.
%
%   One of the Properties of Resource has a literal that matches Text, as rdf_match_label/3 has it.
%   Among the Properties, `label` stands for rdfs:label, and `resource` for the IRI itself. Unbound
%   Properties become a list of the one that has matched. Domain is a class or a description/3.

rdfs_find(Text, Domain, Properties, How, Resource) :-
    (   var(Properties)
    ->  Properties = [_]
    ;   true
    ),
    distinct(Resource-Properties,
             ( member(Property, Properties),
               has_text(Resource, Property, How, Text)
             )),
    once(in_domain(Domain, Resource)).

has_text(Resource, Property, How, Text) :-
    (   Property == resource
    ->  rdf_subject(Resource),
        rdf_match_label(How, Text, Resource)
    ;   Property == label
    ->  rdf_equal(Label, rdfs:label),
        has_text(Resource, Label, How, Text)
    ;   Query =.. [How, Text],
        rdf_has(Resource, Property, literal(Query, _))
    ).

in_domain(Domain, Resource) :-
    (   atom(Domain)
    ->  rdfs_individual_of(Resource, Domain)
    ;   description(Domain, Resource, Test)
    ->  call(Test)
    ;   domain_error(rdfs_domain, Domain)
    ).

description(class(Root), It, ( rdf_equal(Root, Top) ; rdfs_subclass_of(It, Root) )) :-
    rdf_equal(Top, rdfs:'Resource').
description(all_values_from(Class), It, rdfs_individual_of(It, Class)).
description(some_values_from(_), _, true).
description(has_value(Value), It, It == Value).
description(one_of(Resources), It, memberchk(It, Resources)).
description(complement_of(Domain), It, \+ in_domain(Domain, It)).
description(union_of(Domains), It, ( member(Each, Domains), in_domain(Each, It) )).
description(intersection_of(Domains), It, forall(member(Each, Domains), in_domain(Each, It))).
