% Loading. The store parses the formats that it knows, and the hooks do the rest.

:- meta_predicate rdf_load(+, :).

:- multifile
    rdf_open_hook/3,                    % Input, Stream, Format
    rdf_open_hook/8,                    % Protocol, URL, Known, Stream, Cleanup, Time, Format, Options
    rdf_open_decode/4,
    rdf_storage_encoding/2,             % Extension, Encoding
    rdf_input_info/3,                   % Input, Time, Format
    rdf_load_stream/3,                  % Format, Stream, Options
    rdf_file_type/2,                    % Extension, Format
    url_protocol/1.

:- dynamic loaded_by_hooks/3.          % Graph, URL, Options

rdf_file_type(rdf, xml).
rdf_file_type(rdfs, xml).
rdf_file_type(owl, xml).
rdf_file_type(trp, triples).

%   Each format that the store parses, by its name in semweb and in tripledger.

native_format(xml, rdfxml).
native_format(turtle, ttl).
native_format(trig, trig).
native_format(ntriples, nt).
native_format(nquads, nq).
native_format(rdfa, rdfa).
native_format(html, rdfa).
native_format(xhtml, rdfa).
native_format(jsonld, jsonld).
native_format(Name, Name) :-
    memberchk(Name, [rdfxml, ttl, nt, nq]).

rdf_load(Sources) :-
    rdf_load(Sources, []).

rdf_load(Sources, Qualified) :-
    meta_options(is_meta_option, Qualified, Options),
    (   is_list(Sources)
    ->  forall(member(Source, Sources), load_source(Source, Options))
    ;   load_source(Sources, Options)
    ).

load_source(Spec, Options) :-
    source_input(Spec, Input, URL),
    target_graph(URL, Options, Graph),
    (   option(convert_typed_literal(Convert), Options)
    ->  rdf_transaction(( load_input(Input, URL, Graph, Options, Reports),
                          convert_literals(Reports, Graph, Convert)
                        ),
                        parse(URL))
    ;   load_input(Input, URL, Graph, Options, Reports)
    ),
    maplist(report_source(Options), Reports),
    load_results(Reports, Graph, Options).

%!  source_input(+Spec, -Input, -URL) is det.
%
%   Input is `file(Path)`, `url(Protocol, URL)` or `stream(Stream)`, as the hooks get it.

source_input(Spec, _, _) :-
    var(Spec),
    !,
    instantiation_error(Spec).
source_input(Spec, stream(Stream), URL) :-
    (   Spec = stream(Stream)
    ;   blob(Spec, stream),
        Stream = Spec
    ),
    !,
    (   stream_property(Stream, file_name(File)),
        is_absolute_file_name(File)
    ->  uri_file_name(URL, File)
    ;   gensym('stream://', URL)
    ).
source_input(Spec, Input, URL) :-
    atomic(Spec),
    once(sub_atom(Spec, Length, _, _, :)),
    sub_atom(Spec, 0, Length, _, Protocol),
    (   Protocol == file,
        uri_file_name(Spec, File)
    ->  source_input(File, Input, URL)
    ;   ( memberchk(Protocol, [http, https]) ; url_protocol(Protocol) )
    ->  atomic_list_concat([URL|_], '#', Spec),
        Input = url(Protocol, URL)
    ),
    !.
source_input(Spec, file(Path), URL) :-
    findall(Extension, source_extension(Extension), Extensions),
    absolute_file_name(Spec, Path, [access(read), extensions([''|Extensions])]),
    uri_file_name(URL, Path).

source_extension(Extension) :-
    (   rdf_file_type(Plain, _)
    ;   member(Plain, [ttl, trig, nt, nq, jsonld])
    ),
    (   Extension = Plain
    ;   atom_concat(Plain, '.gz', Extension)
    ).

target_graph(URL, Options, Graph) :-
    graph(Options, Given),
    (   nonvar(Given)
    ->  rdf_global_id(Given, Graph)
    ;   option(base_uri(Graph), Options),
        atom(Graph)
    ->  Given = Graph
    ;   uncompressed(URL, Graph),
        Given = Graph
    ).

%   The parsers of semweb call this too.

graph(Qualified, Graph) :-
    strip_module(Qualified, _, Options),
    (   ( option(graph(Given), Options) ; option(db(Given), Options) )
    ->  Graph = Given
    ;   true
    ).

uncompressed(Name, Plain) :-
    (   atom_concat(Base, '.gz', Name)
    ->  Plain = Base
    ;   Plain = Name
    ).

%   Format stays unbound if the store is to tell it from the content.

input_format(Input, URL, Options, Format) :-
    uncompressed(URL, Plain),
    file_name_extension(_, Written, Plain),
    downcase_atom(Written, Extension),
    (   option(format(Format), Options),
        nonvar(Format)
    ->  true
    ;   rdf_input_info(Input, _, Format),
        nonvar(Format)
    ->  true
    ;   rdf_file_type(Extension, Format),
        \+ native_format(Format, _)
    ->  true
    ;   true
    ).

%!  load_input(+Input, +URL, +Graph, +Options, -Reports) is det.

load_input(Input, URL, Graph, Options, Reports) :-
    input_format(Input, URL, Options, Format),
    (   rdf_open_hook(Input, Stream, Told)
    ->  ignore(Format = Told),
        call_cleanup(load_stream(Stream, Input, URL, Format, Graph, Options, Reports),
                     close(Stream))
    ;   Input = stream(Stream)
    ->  load_stream(Stream, Input, URL, Format, Graph, Options, Reports)
    ;   Input = file(Path),
        Format == triples
    ->  rdf_load_db(Path),
        Reports = []
    ;   is_native(Format),
        native_source(Input, Source)
    ->  load_native(Source, URL, Format, Graph, Options, Reports)
    ;   setup_call_cleanup(
            open_input(Input, Options, Stream, Cleanup, Told),
            ( ignore(Format = Told),
              load_stream(Stream, Input, URL, Format, Graph, Options, Reports)
            ),
            Cleanup)
    ).

is_native(Format) :-
    \+ \+ native_format(Format, _).

native_source(file(Path), file(Path)).
native_source(url(http, URL), url(URL)).
native_source(url(https, URL), url(URL)).

open_input(file(Path), _, Stream, Cleanup, _) :-
    (   file_name_extension(_, Extension, Path),
        rdf_storage_encoding(Extension, Encoding),
        rdf_open_decode(Encoding, Path, Stream, Cleanup)
    ->  true
    ;   open(Path, read, Stream, [encoding(utf8)]),
        Cleanup = close(Stream)
    ).
open_input(url(Protocol, URL), Options, Stream, Cleanup, Format) :-
    (   rdf_open_hook(Protocol, URL, _, Stream, Cleanup, _, Format, Options)
    ->  true
    ;   existence_error(url, URL)
    ).

load_native(Source, URL, Format, Graph, Options, Reports) :-
    (   nonvar(Format)
    ->  once(native_format(Format, Native))
    ;   ignore(format_(URL, Native))
    ),
    findall(Setting, load_setting(Native, Options, Setting), Settings),
    base(Source, URL, Graph, Options, Base),
    append(Base, Settings, Common),
    (   nonvar(Format)
    ->  All = [graph(Graph), format(Native)|Common]
    ;   All = [graph(Graph)|Common]
    ),
    change(load(Source, All, Reports), transaction(0, parse(URL))).

%   As in semweb, relative IRIs are resolved against the graph's name.

base(Source, URL, Graph, Options, Settings) :-
    (   option(base_uri(Given), Options),
        nonvar(Given)
    ->  (   Given == []
        ->  Settings = [base('local:/')]
        ;   Settings = [base(Given)]
        )
    ;   Graph \== URL
    ->  Settings = [base(Graph)]
    ;   Source = copy(_, _)
    ->  Settings = [base(URL)]
    ;   Settings = []
    ).

load_setting(Format, _, lines(true)) :-
    Format \== nt,
    Format \== nq.
load_setting(_, Options, share(true)) :-
    option(blank_nodes(share), Options).
load_setting(_, Options, threads(Count)) :-
    option(concurrent(Count), Options).
load_setting(_, Options, encoding(Name)) :-
    option(encoding(Name), Options).
load_setting(_, Options, on_error(error)) :-
    option(on_error(error), Options).
load_setting(_, Options, if(Condition)) :-
    load_condition(Options, Condition).
% To replace the named graphs of a file would drop what other sources have put in them.
load_setting(Format, Options, mode(Mode)) :-
    (   option(multifile(true), Options)
    ->  Mode = append
    ;   nonvar(Format),
        memberchk(Format, [rdfxml, ttl, nt, rdfa]),
        Mode = replace
    ).

load_condition(Options, Condition) :-
    option(if(Condition), Options, changed),
    must_be(oneof([true, changed, not_loaded]), Condition).

load_stream(Stream, Input, URL, Format, Graph, Options, Reports) :-
    input_time(Input, Time),
    load_condition(Options, Condition),
    (   Input \= stream(_),
        is_up_to_date(Condition, Graph, URL, Time)
    ->  Reports = [source(URL, unchanged, 0, 0, [], [])]
    ;   Input = stream(_)
    ->  parse_stream(Stream, URL, Format, Graph, Options, Reports)
    ;   rdf_transaction(( parse_stream(Stream, URL, Format, Graph, Options, Reports),
                          change(source(Graph, URL, Time))
                        ),
                        parse(URL)),
        retractall(loaded_by_hooks(Graph, _, _)),
        assertz(loaded_by_hooks(Graph, URL, Options))
    ).

input_time(Input, Time) :-
    (   rdf_input_info(Input, Time, _),
        number(Time)
    ->  true
    ;   Input = file(Path)
    ->  time_file(Path, Time)
    ;   Time = 0
    ).

is_up_to_date(not_loaded, Graph, URL, _) :-
    rdf_source(Graph, URL).
is_up_to_date(changed, Graph, URL, Time) :-
    Time > 0,
    rdf_graph_source_(Graph, URL, Loaded),
    abs(Time-Loaded) < 0.00001.

parse_stream(Stream, URL, Format, Graph, Options, Reports) :-
    is_native(Format),
    !,
    (   stream_property(Stream, encoding(octet))
    ->  Encoding = octet,
        All = Options
    ;   Encoding = utf8,
        All = [encoding('utf-8')|Options]
    ),
    setup_call_cleanup(
        tmp_file_stream(Encoding, File, Out),
        ( call_cleanup(copy_stream_data(Stream, Out), close(Out)),
          load_native(copy(URL, File), URL, Format, Graph, All, Reports)
        ),
        delete_file(File)).
parse_stream(Stream, URL, Format, Graph, Options, [source(URL, read, Count, 0, [], [])]) :-
    option(base_uri(Base), Options, URL),
    rdf_transaction(( (   option(multifile(true), Options)
                      ->  true
                      ;   change(drop_graph(Graph))
                      ),
                      rdf_create_graph(Graph),
                      rdf_load_stream(Format, Stream, user:[graph(Graph), base_uri(Base)|Options]),
                      rdf_graph_(Graph, Count)
                    ),
                    parse(URL)),
    !.
parse_stream(_, _, Format, _, _, _) :-
    existence_error(rdf_format, Format).

convert_literals(Reports, Graph, Convert) :-
    (   memberchk(source(_, read, _, _, _, _), Reports)
    ->  forall(( rdf(S, P, O, Graph),
                 O = literal(type(Type, Text)),
                 once(call(Convert, Type, [Text], Value))
               ),
               ignore(rdf_update(S, P, O, Graph, object(literal(Value))))),
        change(unmodified(Graph))
    ;   true
    ).

report_source(Options, source(Name, Status, Triples, Skipped, Problems, _)) :-
    forall(member(Problem, Problems), print_message(warning, tripledger(text(Problem)))),
    (   Skipped > 0
    ->  print_message(warning, tripledger(skipped(Name, Skipped)))
    ;   true
    ),
    (   Status = unavailable(Why)
    ->  print_message(warning, tripledger(unavailable(Name, Why)))
    ;   Status == read,
        \+ option(silent(true), Options)
    ->  print_message(informational, tripledger(loaded(Name, Triples)))
    ;   true
    ).

load_results(Reports, Graph, Options) :-
    findall(Pair, ( member(source(_, _, _, _, _, Pairs), Reports), member(Pair, Pairs) ), Prefixes),
    (   option(register_namespaces(true), Options)
    ->  rdf_prefixes:register_file_prefixes(Prefixes)
    ;   true
    ),
    ignore(option(prefixes(Prefixes), Options)),
    (   memberchk(source(_, unchanged, _, _, _, _), Reports)
    ->  Modified = not_modified
    ;   graph_property_(Graph, source_last_modified, Time)
    ->  Modified = last_modified(Time)
    ;   Modified = unknown
    ),
    ignore(option(modified(Modified), Options)).

%   The store cannot read what only the hooks can, so those sources are brought up to date first.

rdf_make :-
    forall(( rdf_source(Graph, URL), needs_hooks(Graph, URL, Options) ),
           catch(rdf_load(URL, [graph(Graph), if(changed)|Options]),
                 error(existence_error(source_sink, _), _),
                 true)),
    change(make(Reports), transaction(0, make)),
    maplist(report_source([]), Reports).

needs_hooks(Graph, URL, Options) :-
    (   loaded_by_hooks(Graph, URL, Known)
    ->  Options = Known
    ;   input_format(none, URL, [], Format),
        \+ is_native(Format),
        Options = []
    ).

rdf_source(URL) :-
    rdf_source(_, URL).

rdf_source(Graph, URL) :-
    rdf_graph(Graph),
    graph_property_(Graph, source, URL).

rdf_unload(Spec) :-
    findall(Graph, loaded_from(Spec, Graph), Graphs),
    (   Graphs \== []
    ->  rdf_transaction(forall(member(Graph, Graphs), change(drop_graph(Graph))), unload(Spec))
    ;   atom(Spec),
        rdf_graph(Spec)
    ->  rdf_unload_graph(Spec)
    ;   source_input(Spec, _, _)
    ).

%   The file may be gone by now.

loaded_from(Spec, Graph) :-
    (   catch(source_input(Spec, Input, Wanted), error(existence_error(_, _), _), fail)
    ->  ignore(Input = file(Path))
    ;   absolute_file_name(Spec, Path),
        Wanted = Spec
    ),
    rdf_source(Graph, URL),
    (   URL == Wanted
    ->  true
    ;   uri_file_name(URL, File),
        File == Path
    ).

rdf_load_db(Spec) :-
    absolute_file_name(Spec, File, [access(read)]),
    change(load_db(File), load(File)).
