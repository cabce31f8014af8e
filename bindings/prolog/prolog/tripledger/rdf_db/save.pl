% Saving. RDF/XML is written here, since a program may have it one subject at a time, in a stream
% of its own. The store writes the other formats.

:- meta_predicate
    rdf_save(+, :),
    rdf_save_subject(+, +, :).

:- thread_local
    open_namespace/3,                   % Stream, IRI, Alias
    saved_node/2.                       % BlankNode, Stream

rdf_save_db(Spec) :-
    rdf_save_db(Spec, _).

rdf_save_db(Spec, Graph) :-
    absolute_file_name(Spec, File),
    replace_file(File, New, save_db_(New, Graph)).

%   Write makes the file New. It may refuse a term halfway, and that must not spoil an earlier File.

:- meta_predicate replace_file(+, -, 0).

replace_file(File, New, Write) :-
    (   exists_file(File)
    ->  setup_call_cleanup(
            tmp_file_stream(octet, New, Empty),
            ( close(Empty), once(Write), copy_file(New, File) ),
            delete_file(New))
    ;   open(File, write, Empty),
        close(Empty),
        New = File,
        call(Write)
    ).

rdf_save(Out) :-
    rdf_save(Out, []).

rdf_save(Out, Qualified) :-
    strip_module(Qualified, Module, Given),
    (   atom(Given)
    ->  Options = [graph(Given)]
    ;   meta_options(is_meta_option, Module:Given, Options)
    ),
    option(format(Format), Options, xml),
    (   native_format(Format, Native)
    ->  rdf_transaction(save_as(Native, Out, Options), save, [snapshot(true)])
    ;   domain_error(rdf_format, Format)
    ).

save_as(rdfxml, stream(Out), Options) :-
    !,
    save_xml(Out, Options).
save_as(rdfxml, Spec, Options) :-
    !,
    output_file(Spec, File),
    option(encoding(Encoding), Options, utf8),
    xml_encoding(Encoding, _),
    replace_file(File, New,
                 setup_call_cleanup(
                     open(New, write, Out, [encoding(Encoding)]),
                     save_xml(Out, Options),
                     close(Out))).
save_as(Format, stream(Out), Options) :-
    !,
    setup_call_cleanup(
        tmp_file_stream(utf8, File, Empty),
        ( close(Empty),
          save_as(Format, File, Options),
          setup_call_cleanup(
              open(File, read, In, [encoding(utf8)]),
              copy_stream_data(In, Out),
              close(In))
        ),
        delete_file(File)).
save_as(Format, Spec, Options) :-
    output_file(Spec, File),
    findall(Setting, dump_setting(Options, Setting), Settings),
    dump_(File, [format(Format)|Settings], Omissions),
    forall(member(Text, Omissions), print_message(warning, tripledger(text(Text)))).

dump_setting(Options, graph(Graph)) :-
    graph(Options, Graph),
    nonvar(Graph).
dump_setting(Options, canonical(true)) :-
    option(sorted(true), Options).
dump_setting(_, prefix(Alias-IRI)) :-
    rdf_current_prefix(Alias, IRI),
    is_xml_alias(Alias).

output_file(Spec, File) :-
    (   atomic(Spec),
        sub_atom(Spec, 0, _, _, 'file:')
    ->  uri_file_name(Spec, File)
    ;   absolute_file_name(Spec, File)
    ).

save_xml(Out, Options) :-
    graph(Options, Graph),
    findall(Subject, rdf(Subject, _, _, Graph), Found),
    sort(Found, Subjects),
    call_cleanup(
        ( rdf_save_header(Out, Options),
          forall(( member(Subject, Subjects),
                   \+ ( rdf_is_bnode(Subject), option(anon(false), Options) )
                 ),
                 describe([Subject], Out, Graph, Options)),
          rdf_save_footer(Out)
        ),
        forget_document(Out)).

xml_encoding(utf8, 'UTF-8') :- !.
xml_encoding(iso_latin_1, 'ISO-8859-1') :- !.
xml_encoding(ascii, 'US-ASCII') :- !.
xml_encoding(Encoding, _) :-
    domain_error(rdf_encoding, Encoding).

%   Any other stream, such as one in memory or in the locale's encoding, gets ASCII.

output_encoding(Out, Encoding) :-
    (   stream_property(Out, encoding(Encoding)),
        memberchk(Encoding, [utf8, iso_latin_1])
    ->  true
    ;   Encoding = ascii
    ).

rdf_save_header(Out, Options) :-
    forget_document(Out),
    output_encoding(Out, Encoding),
    xml_encoding(Encoding, Name),
    format(Out, '<?xml version="1.0" encoding="~w"?>~n<rdf:RDF', [Name]),
    findall(Alias-IRI, header_namespace(Options, Alias, IRI), Pairs),
    sort(1, @<, Pairs, Namespaces),
    forall(member(Alias-IRI, Namespaces),
           ( assertz(open_namespace(Out, IRI, Alias)),
             write(Out, '\n   '),
             write_attribute(Out, xmlns:Alias, IRI)
           )),
    (   option(base_uri(Base), Options),
        atom(Base),
        \+ option(write_xml_base(false), Options)
    ->  write_attribute(Out, xml:base, Base)
    ;   true
    ),
    (   option(document_language(Language), Options)
    ->  write_attribute(Out, xml:lang, Language)
    ;   true
    ),
    write(Out, '>\n\n').

header_namespace(_, rdf, IRI) :-
    rdf_equal(rdf:'', IRI).
header_namespace(_, rdfs, IRI) :-
    rdf_equal(rdfs:'', IRI).
header_namespace(Options, Alias, IRI) :-
    (   option(namespaces(Aliases), Options)
    ->  member(Alias, Aliases)
    ;   graph(Options, Graph),
        term_(predicate, Predicate),
        \+ \+ rdf(_, Predicate, _, Graph),
        rdf_url_namespace(Predicate, IRI)
    ),
    rdf_current_prefix(Alias, IRI),
    is_xml_alias(Alias).

is_xml_alias(Alias) :-
    atom_codes(Alias, [First|Rest]),
    code_type(First, alpha),
    \+ code_type(First, digit),
    First \== 0'_,
    forall(member(Code, [First|Rest]), ( Code < 128, code_type(Code, csym) ; Code == 0'- )),
    \+ sub_atom(Alias, 0, _, _, xml).

rdf_save_footer(Out) :-
    forget_document(Out),
    write(Out, '</rdf:RDF>\n').

forget_document(Out) :-
    retractall(open_namespace(Out, _, _)),
    retractall(saved_node(_, Out)).

rdf_save_subject(Out, Subject, Qualified) :-
    strip_module(Qualified, Module, Given),
    (   is_list(Given)
    ->  meta_options(is_meta_option, Module:Given, Options)
    ;   Options = [graph(Given)]
    ),
    graph(Options, Graph),
    describe([Subject], Out, Graph, Options).

%   Writes subjects, and the blank nodes that they lead to. A blank node is written only once.

describe([], _, _, _).
describe([Subject|Rest], Out, Graph, Options) :-
    findall(P-O, rdf(Subject, P, O, Graph), Found),
    (   ( Found == [] ; saved_node(Subject, Out) )
    ->  Next = Rest
    ;   (   rdf_is_bnode(Subject)
        ->  assertz(saved_node(Subject, Out))
        ;   true
        ),
        sort(Found, Properties),
        write(Out, '<rdf:Description'),
        write_node(Out, about, Subject, Options),
        write(Out, '>\n'),
        forall(member(P-O, Properties), write_property(Out, P, O, Options)),
        write(Out, '</rdf:Description>\n\n'),
        findall(O, ( member(_-O, Properties), rdf_is_bnode(O) ), Next, Rest)
    ),
    describe(Next, Out, Graph, Options).

write_node(Out, Attribute, Node, Options) :-
    standard_term_(node, Node, Standard),
    (   Standard = blank(Label)
    ->  atom_concat(b, Label, Name),
        write_attribute(Out, rdf:nodeID, Name)
    ;   Standard = iri(IRI),
        (   option(base_uri(Base), Options),
            atom(Base),
            \+ sub_atom(Base, _, _, _, '#'),
            atom_concat(Base, Relative, IRI),
            ( Relative == '' ; sub_atom(Relative, 0, _, _, '#') )
        ->  write_attribute(Out, rdf:Attribute, Relative)
        ;   write_attribute(Out, rdf:Attribute, IRI)
        )
    ).

write_property(Out, Predicate, Object, Options) :-
    standard_term_(predicate, Predicate, iri(IRI)),
    (   iri_xml_namespace(IRI, Namespace, Local),
        Local \== ''
    ->  true
    ;   domain_error(rdf_xml_predicate, Predicate)
    ),
    (   open_namespace(Out, Namespace, Alias)
    ->  atomic_list_concat([Alias, :, Local], Name),
        format(Out, '  <~w', [Name])
    ;   Name = Local,
        format(Out, '  <~w', [Name]),
        write_attribute(Out, xmlns, Namespace)
    ),
    (   atom(Object)
    ->  write_node(Out, resource, Object, Options),
        write(Out, '/>\n')
    ;   saved_literal(Object, Options, Literal),
        write_qualifier(Literal, Out, Options),
        arg(2, Literal, Text),
        xml_text(Out, xml_quote_cdata, Text, Quoted),
        format(Out, '>~w</~w>~n', [Quoted, Name])
    ).

saved_literal(Object, Options, Literal) :-
    (   option(convert_typed_literal(Convert), Options),
        Object = literal(Value),
        call(Convert, Type, Content, Value)
    ->  (   Content = [Text]
        ->  true
        ;   Text = Content
        ),
        standard_term_(node, literal(type(Type, Text)), Literal)
    ;   standard_term_(node, Object, Literal)
    ->  true
    ;   domain_error(rdf_xml_object, Object)
    ).

write_qualifier(lang(Tag, _), Out, Options) :-
    (   option(document_language(Tag), Options)
    ->  true
    ;   write_attribute(Out, xml:lang, Tag)
    ).
write_qualifier(type(Type, _), Out, Options) :-
    (   \+ rdf_equal(Type, xsd:string)
    ->  write_attribute(Out, rdf:datatype, Type)
    ;   option(document_language(_), Options)
    ->  write_attribute(Out, xml:lang, '')
    ;   true
    ).

write_attribute(Out, Name, Value) :-
    xml_text(Out, xml_quote_attribute, Value, Quoted),
    (   Name = Alias:Local
    ->  format(Out, ' ~w:~w="~w"', [Alias, Local, Quoted])
    ;   format(Out, ' ~w="~w"', [Name, Quoted])
    ).

%   A parser would turn a bare carriage return into a line feed, and refuse other control characters.

:- meta_predicate xml_text(+, 3, +, -).

xml_text(Out, Quote, Text, Quoted) :-
    atom_codes(Text, Codes),
    sort(Codes, Sorted),
    (   has_control_character(Sorted)
    ->  domain_error(xml_text, Text)
    ;   output_encoding(Out, Encoding),
        call(Quote, Text, Plain, Encoding),
        atomic_list_concat(Lines, '\r', Plain),
        atomic_list_concat(Lines, '&#13;', Quoted)
    ).

has_control_character([Lowest|Rest]) :-
    Lowest < 0x20,
    (   memberchk(Lowest, [0'\t, 0'\n, 0'\r])
    ->  has_control_character(Rest)
    ;   true
    ).
