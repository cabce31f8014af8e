:- module(tripledger_messages, []).

/** <module> The wording of the pack's errors and notes */

:- multifile
    prolog:message//1,
    prolog:error_message//1.

prolog:error_message(tripledger(Kind, Detail)) -->
    error(Kind, Detail).

prolog:message(error(permission_error(lock, rdf_db, Directory), Context)) -->
    { subsumes_term(context(_, rdf_locked(_)), Context),
      Context = context(_, rdf_locked(Holder))
    },
    [ 'Cannot attach ~w, because another writer has it'-[Directory] ],
    holder(Holder),
    [ nl, 'With the option access(read_only), you can read it meanwhile.' ].
prolog:message(tripledger(Note)) -->
    note(Note).
prolog:message(unhandled_exception(tripledger(Note))) -->
    note(Note).

error(prolog_version, Version-Interface) -->
    !,
    [ 'tripledger needs SWI-Prolog 9 or later, with version 2 of the foreign interface.', nl,
      'This is version ~w of Prolog, with version ~w of the interface.'-[Version, Interface]
    ].
error(semweb_store, Directory) -->
    !,
    [ '~w holds a store of semweb, which tripledger cannot attach.'-[Directory], nl,
      'Attach a new directory, and then copy the old store into it, with its history:', nl,
      '    ?- rdf_attach_db(NewDirectory, []), rdf_import_db(~q).'-[Directory], nl,
      'The command `tripledger import-swi` does the same.'
    ].
error(not_attached, _) -->
    !,
    [ 'The store is in memory and has no history. Call rdf_attach_db/2 first.' ].
error(conflict, Message) -->
    !,
    [ '~w'-[Message], nl, 'The option force(true) undoes it anyway.' ].
error(forbidden, Message) -->
    !,
    [ '~w'-[Message], nl, 'See the options allow_service(true) and allow_load(true).' ].
error(internal, Message) -->
    !,
    [ 'A fault in tripledger: ~w'-[Message] ].
error(_, Message) -->
    [ '~w'-[Message] ].

holder(Holder) -->
    { memberchk(pid(Process), Holder),
      memberchk(time(Stamp), Holder)
    },
    !,
    { format_time(atom(Time), '%F %T', Stamp) },
    [ ': process ~d, since ~w.'-[Process, Time] ].
holder(_) -->
    [ '.' ].

note(too_late(File)) -->
    [ 'tripledger cannot replace semweb''s store, because ~w is loaded already.'-[File], nl,
      'Load library(tripledger/rdf_db) or library(tripledger/rdf11) before any library of semweb,',
      nl, 'and before any library that uses semweb.'
    ].
note(loaded(Source, Triples)) -->
    [ 'Loaded ~D triples from ~w'-[Triples, Source] ].
note(skipped(Source, Count)) -->
    [ 'Left out ~D bad statements of ~w'-[Count, Source] ].
note(unavailable(Source, Why)) -->
    [ 'Cannot reload ~w: ~w'-[Source, Why] ].
note(attached(Directory, Triples)) -->
    [ 'Attached ~w, which has ~D triples'-[Directory, Triples] ].
note(torn(Directory, Report)) -->
    [ 'The last writer of ~w did not finish: ~w'-[Directory, Report] ].
note(read_only(Directory)) -->
    [ '~w cannot be written, so it is attached read-only, and changes stay in memory'-[Directory] ].
note(imported(Directory, Triples, Commits)) -->
    [ 'Imported ~D triples from ~w in ~D commits'-[Triples, Directory, Commits] ].
note(text(Text)) -->
    [ '~w'-[Text] ].
