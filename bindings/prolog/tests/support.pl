:- module(support,
          [ all_triples/1,          % -Triples
            all_quads/1,            % -Quads
            is_det/1,               % :Goal
            with_directory/2,       % -Directory, :Goal
            with_store/2,           % -Directory, :Goal
            attach_again/1,         % +Directory
            write_file/4,           % +Directory, +Name, +Text, -Path
            messages/2,             % :Goal, -Messages
            error_text/2,           % :Goal, -Text
            in_process/4            % +Libraries, +Goal, -Status, -Output
          ]).
:- use_module(library(filesex)).
:- use_module(library(lists)).
:- use_module(library(process)).

/** <module> What the tests share

Loading this makes the pack that the script `test` has installed available.
*/

:- getenv('TRIPLEDGER_PACKS', Packs),
   attach_packs(Packs).

:- use_module(library(tripledger/rdf_db)).
:- use_module(library(tripledger/rdf_persistency)).

:- meta_predicate
    is_det(0),
    with_directory(-, 0),
    with_store(-, 0),
    messages(0, -),
    error_text(0, -).

all_triples(Triples) :-
    findall(rdf(S, P, O), rdf(S, P, O), Found),
    msort(Found, Triples).

all_quads(Quads) :-
    findall(rdf(S, P, O, G), rdf(S, P, O, G), Found),
    msort(Found, Quads).

is_det(Goal) :-
    call_cleanup(Goal, IsDone = true),
    (   IsDone == true
    ->  true
    ;   !,
        fail
    ).

%   Goal starts with an empty store in memory, and leaves one.

with_directory(Directory, Goal) :-
    tmp_file(tripledger, Directory),
    setup_call_cleanup(
        ( make_directory(Directory), rdf_reset_db ),
        once(Goal),
        ( rdf_detach_db, rdf_reset_db, delete_directory_and_contents(Directory) )).

with_store(Store, Goal) :-
    with_directory(Directory,
                   ( directory_file_path(Directory, db, Store),
                     rdf_attach_db(Store, [silent(true), durability(relaxed)]),
                     Goal
                   )).

%   Afterwards the store has only what is on the disk.

attach_again(Store) :-
    rdf_detach_db,
    rdf_reset_db,
    rdf_attach_db(Store, [silent(true), durability(relaxed)]).

write_file(Directory, Name, Text, Path) :-
    directory_file_path(Directory, Name, Path),
    setup_call_cleanup(open(Path, write, Out, [encoding(utf8)]), write(Out, Text), close(Out)).

:- dynamic heard/1.

%   Messages are the warnings and errors that Goal would have printed.

messages(Goal, Messages) :-
    setup_call_cleanup(
        asserta(( user:thread_message_hook(Message, Kind, _) :-
                      memberchk(Kind, [warning, error]),
                      assertz(support:heard(Message))
                ),
                Hook),
        once(Goal),
        erase(Hook)),
    findall(Message, retract(heard(Message)), Messages).

error_text(Goal, Text) :-
    catch(( Goal, fail ), Error, true),
    phrase(prolog:translate_message(Error), Lines),
    with_output_to(string(Text), print_message_lines(current_output, '', Lines)).

%   Output is all that another Prolog prints while it loads Libraries and runs Goal.

in_process(Libraries, Goal, Status, Output) :-
    getenv('TRIPLEDGER_PACKS', Packs),
    findall(use_module(library(Library)), member(Library, Libraries), Loads),
    append([attach_packs(Packs)|Loads], [Goal], Goals),
    findall(Word, ( member(Each, Goals), format(atom(Text), '~k', [Each]), member(Word, ['-g', Text]) ),
            Words),
    current_prolog_flag(executable, Prolog),
    process_create(Prolog, ['-q', '-f', none, '--no-packs', '-t', halt|Words],
                   [stdin(null), stdout(pipe(Out)), stderr(pipe(Out)), process(Process)]),
    call_cleanup(read_string(Out, _, Output), close(Out)),
    process_wait(Process, Status).
