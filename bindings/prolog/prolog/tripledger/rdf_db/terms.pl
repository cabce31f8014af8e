% Testing, making and comparing terms.

rdf_is_resource(Term) :-
    atom(Term).

rdf_is_bnode(Term) :-
    atom(Term),
    sub_atom(Term, 0, 2, _, Start),
    memberchk(Start, ['_:', '__']).

rdf_is_literal(Term) :-
    ground(Term),
    Term = literal(_).

rdf_bnode(Node) :-
    repeat,
    flag(tripledger_blank_node, Last, Last+1),
    Number is Last+1,
    atom_concat('_:genid', Number, New),
    \+ is_term_(resource, New),
    !,
    Node = New.

rdf_node(Node) :-
    rdf_bnode(Node).

%   An attached store has the blank nodes of earlier processes, and its history has those that were
%   retracted since. Counting on from the time in microseconds keeps clear of both.

restart_blank_nodes :-
    (   graph_file_(user, _)
    ->  get_time(Now),
        Start is integer(Now*1000000),
        flag(tripledger_blank_node, Last, max(Last, Start))
    ;   flag(tripledger_blank_node, _, 0)
    ).

rdf_equal(Term, Term).

rdf_compare(Order, Left, Right) :-
    compare_(Order, Left, Right).

rdf_literal_value(literal(Literal), Value) :-
    (   atom(Literal)
    ->  Value = Literal
    ;   Literal = lang(_, Text)
    ->  Value = Text
    ;   Literal = type(Name, Text),
        rdf_global_id(Name, Type),
        typed_value(Type, Text, Typed),
        number(Typed)
    ->  Value = Typed
    ;   Literal = type(Type, Text),
        rdf_equal(Type, xsd:string)
    ->  Value = Text
    ).

rdf_match_label(How, Pattern, Label) :-
    must_be(atom, How),
    (   memberchk(How, [exact, icase, substring, word, prefix, like])
    ->  Query =.. [How, Pattern],
        atom_string(Text, Label),
        matches_(Query, Text)
    ;   domain_error(search_method, How)
    ).

lang_matches(Tag, Range) :-
    Tag \== '',
    subtags(Tag, Given),
    subtags(Range, Wanted),
    once(starts_with_subtags(Wanted, Given)).

subtags(Tag, Subtags) :-
    downcase_atom(Tag, Lower),
    atomic_list_concat(Subtags, -, Lower).

starts_with_subtags([], _).
starts_with_subtags([Subtag|Wanted], Given) :-
    (   Subtag == *
    ->  append(_, Rest, Given)
    ;   Given = [Subtag|Rest]
    ),
    starts_with_subtags(Wanted, Rest).

lang_equal(Tag1, Tag2) :-
    downcase_atom(Tag1, Lower),
    downcase_atom(Tag2, Lower).

rdf_split_url(Namespace, Local, URL) :-
    (   atomic(URL)
    ->  iri_xml_namespace(URL, Namespace, Local)
    ;   atom_concat(Namespace, Local, URL)
    ).

rdf_url_namespace(URL, Namespace) :-
    iri_xml_namespace(URL, Namespace, _).

rdf_member_property(Property, Number) :-
    rdf_equal(rdf:'_', Start),
    (   integer(Number)
    ->  atom_concat(Start, Number, Property)
    ;   atom_concat(Start, Digits, Property),
        atom_number(Digits, Number),
        integer(Number)
    ).

%   Each round after the first hashes the 16 bytes of the round before.

rdf_atom_md5(Text, Rounds, Hash) :-
    must_be(positive_integer, Rounds),
    (   Rounds == 1
    ->  ( number(Text) -> number_string(Text, Data) ; Data = Text ),
        md5_hash(Data, Hash, [encoding(utf8)])
    ;   Before is Rounds-1,
        rdf_atom_md5(Text, Before, Digits),
        atom_concat('0x', Digits, Written),
        atom_number(Written, Number),
        findall(Byte, ( between(0, 15, At), Byte is Number>>(120-8*At) /\ 0xff ), Bytes),
        md5_hash(Bytes, Hash, [encoding(octet)])
    ).
