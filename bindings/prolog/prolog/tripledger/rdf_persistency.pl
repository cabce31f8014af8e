:- module(rdf_persistency,
          [ rdf_attach_db/2,            % +Directory, +Options
            rdf_detach_db/0,
            rdf_current_db/1,           % -Directory
            rdf_persistency/2,          % +Graph, +Boolean
            rdf_persistency_property/1, % ?Property
            rdf_flush_journals/1,       % +Options
            rdf_journal_file/2,         % ?Graph, ?File
            rdf_snapshot_file/2,        % ?Graph, ?File
            rdf_db_to_file/2,           % ?Graph, ?FileBase
            rdf_import_db/1,            % +Directory
            rdf_refresh_db/0
          ]).
:- use_module(rdf_db).
:- use_module(internal/native).
:- use_module(internal/changes).
:- autoload(library(error), [must_be/2]).
:- use_module(library(lists), [member/2]).
:- use_module(library(option), [option/2, option/3]).

/** <module> The predicates of library(semweb/rdf_persistency), on a tripledger store

A change is on the disk by the time that its predicate, or its outermost transaction, succeeds.
*/

:- dynamic attached/2.                  % Directory, Options
:- volatile attached/2.

:- rdf_meta
    rdf_persistency(r, +),
    rdf_flush_journals(t),
    rdf_journal_file(r, ?),
    rdf_snapshot_file(r, ?).

%!  rdf_attach_db(+Directory, +Options) is det.
%
%   Attach the store in Directory, and create it if it is missing. Beside semweb's options there are:
%
%     - durability(+Durability)
%       With `relaxed` a commit does not wait for the disk, so a power cut may lose the newest
%       ones. The default is `full`.
%     - auto_flush(+Bytes)
%       Flush a graph in the background when its journal grows beyond this size.
%     - author(+Name)
%       Record this author with each commit.

rdf_attach_db(Spec, Options) :-
    must_be(list, Options),
    absolute_file_name(Spec, Directory),
    with_mutex(tripledger_attach, attach(Directory, Options)).

attach(Directory, Options) :-
    access(Directory, Options, Access),
    (   attached(Directory, Earlier),
        memberchk(access(Access), Earlier)
    ->  true
    ;   attached(Other, _)
    ->  format(atom(Why), '~w is attached; call rdf_detach_db/0 first', [Other]),
        throw(error(permission_error(attach, rdf_db, Directory), context(_, Why)))
    ;   findall(Setting, setting([access(Access)|Options], Setting), Settings),
        attach_(Directory, Settings, Warnings),
        assertz(attached(Directory, [access(Access)|Options])),
        forall(member(Text, Warnings), print_message(warning, tripledger(torn(Directory, Text)))),
        exchange_prefixes,
        rdf_db:store_replaced,
        (   option(silent(true), Options)
        ->  true
        ;   rdf_statistics(triples(Count)),
            print_message(informational, tripledger(attached(Directory, Count)))
        )
    ).

access(Directory, Options, Access) :-
    option(access(Wanted), Options, auto),
    one_of([auto, read_write, read_only], Wanted),
    (   Wanted \== auto
    ->  Access = Wanted
    ;   exists_directory(Directory),
        \+ access_file(Directory, write)
    ->  print_message(warning, tripledger(read_only(Directory))),
        Access = read_only
    ;   Access = read_write
    ).

one_of(Values, Value) :-
    (   atom(Value),
        memberchk(Value, Values)
    ->  true
    ;   must_be(oneof(Values), Value)
    ).

setting(Options, read_only(true)) :-
    option(access(read_only), Options).
setting(Options, durability(Durability)) :-
    option(durability(Durability), Options),
    one_of([full, relaxed], Durability).
setting(Options, Setting) :-
    member(Setting, [ concurrency(_), max_open_journals(_), log_nested_transactions(_),
                      auto_flush(_), author(_)
                    ]),
    option(Setting, Options).

%   The program gets the prefixes that were registered in the store, and the store gets the program's,
%   also those that come later. Where both have an alias, each keeps its own.

exchange_prefixes :-
    stored_prefixes_(Stored),
    forall(( rdf_current_prefix(Alias, IRI),
             \+ memberchk(prefix(Alias, _, _), Stored)
           ),
           offer_prefix_(Alias, IRI)),
    forall(member(prefix(Alias, IRI, false), Stored),
           rdf_register_prefix(Alias, IRI, [keep(true)])).

:- public prefix_changed/2.

prefix_changed(Action, Clause) :-
    (   attached(_, _),
        memberchk(Action, [asserta, assertz]),
        clause(rdf_db:ns(Alias, IRI), true, Clause),
        atom(Alias),
        atom(IRI)
    ->  offer_prefix_(Alias, IRI)
    ;   true
    ).

:- initialization(prolog_listen(rdf_db:ns/2, prefix_changed), now).

%!  rdf_detach_db is det.
%
%   Close the store. Its triples stay readable, and later changes stay in memory. Prolog also closes
%   the store when it halts.

rdf_detach_db :-
    with_mutex(tripledger_attach, call_cleanup(detach_, note_detach)).

note_detach :-
    (   graph_file_(user, _)
    ->  true
    ;   retractall(attached(_, _))
    ).

rdf_current_db(Directory) :-
    attached(Directory, _).

rdf_persistency_property(Property) :-
    attached(Directory, Options),
    (   var(Property)
    ->  member(Property, [directory(Directory)|Options])
    ;   functor(Property, Name, Arity),
        functor(Found, Name, Arity),
        memberchk(Found, [directory(Directory)|Options]),
        Property = Found
    ).

%!  rdf_persistency(+Graph, +Boolean) is det.
%
%   Say whether Graph is kept on the disk. If it is not, it is gone at the next attach.

rdf_persistency(Graph, IsPersistent) :-
    change(persistent(Graph, IsPersistent)).

:- multifile rdf_db:property_of_graph/2.

rdf_db:property_of_graph(persistent(IsPersistent), Graph) :-
    graph_property_(Graph, persistent, IsPersistent).

rdf_flush_journals(Options) :-
    ignore(option(graph(Graph), Options)),
    option(min_size(Kilobytes), Options, 0),
    Bytes is integer(Kilobytes*1024),
    (   rdf_persistency_property(access(read_write)),
        \+ \+ ( var(Graph) ; rdf_graph(Graph) )
    ->  flush_(Graph, Bytes)
    ;   true
    ).

rdf_journal_file(Graph, File) :-
    graph_file(Graph, jrn, File).

rdf_snapshot_file(Graph, File) :-
    graph_file(Graph, trp, File).

graph_file(Graph, Extension, File) :-
    rdf_graph(Graph),
    graph_file_(Graph, Base),
    atomic_list_concat([Base, Extension], '.', File),
    exists_file(File).

rdf_db_to_file(Graph, Base) :-
    (   nonvar(Graph)
    ->  graph_file_(Graph, Path),
        file_base_name(Path, Base)
    ;   file_graph_(Base, Graph)
    ).

%!  rdf_import_db(+Directory) is det.
%
%   Copy the store that semweb has written in Directory into the attached one. Each logged
%   transaction becomes a commit. Directory is only read.

rdf_import_db(Spec) :-
    absolute_file_name(Spec, Directory, [file_type(directory), access(read)]),
    change(import(Directory, imported(Triples, Commits, Notes)), transaction(0, import(Directory))),
    forall(member(Note, Notes), print_message(warning, tripledger(text(Note)))),
    exchange_prefixes,
    print_message(informational, tripledger(imported(Directory, Triples, Commits))).

%!  rdf_refresh_db is det.
%
%   Move a store that is attached read-only on to the newest commit of its writer.

rdf_refresh_db :-
    rdf_generation(Before),
    refresh_,
    (   rdf_generation(Before)
    ->  true
    ;   rdf_db:store_replaced
    ).
