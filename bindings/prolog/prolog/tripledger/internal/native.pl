:- module(tripledger_native,
          [ has_/4,                 % ?S, +P, ?O, -RealP
            reachable_/5,           % ?S, +P, ?O, +MaxDistance, -Node-Distance
            reached_/1,             % -Count of the nodes that reachable_/5 has given
            term_/2,                % +Role, -Term
            is_term_/2,             % +Role, +Term
            count_/4,               % ?S, ?P, ?O, -Count

            change_/3,              % +Request, +IsMonitored, -HasEffect
            event_/1,               % -Event: `begin`, those of the last change, and `end`
            begin_/1,               % +Snapshot: its number, `true` or `false`
            depth_/1,               % -OpenTransactions
            roll_back_/1,           % +OpenTransactions
            snapshot_/1,            % -Number
            delete_snapshot_/1,     % +Number
            current_snapshot_/1,    % -Number
            read_from_/1,           % +Snapshot: its number, or `present`
            generation_/1,          % -Generation

            graph_/1,               % -Graph
            graph_property_/3,      % +Graph, +Name, -Value
            predicate_property_/3,  % +Predicate, +Name, -Value
            statistics_/1,          % -counts(Resources, Predicates, Literals)
            standard_term_/3,       % +Role, +Term, -iri(I), blank(B), lang(L, T) or type(D, T)
            compare_/3,             % -Order, +Object, +Object
            give_numbers_/1,        % +Boolean
            release_atoms_/0,

            format_/2,              % +FileName, -Format
            save_db_/2,             % +File, ?Graph
            dump_/3,                % +File, +Options, -Omissions

            attach_/3,              % +Directory, +Options, -Warnings
            detach_/0,
            refresh_/0,
            flush_/2,               % ?Graph, +MinBytes
            graph_file_/2,          % +Graph, -PathWithoutExtension
            file_graph_/2,          % +File, -Graph
            stored_prefixes_/1,     % -List of prefix(Alias, IRI, IsPredefined)
            offer_prefix_/2,        % +Alias, +IRI

            matches_/2,             % +Query, +Value
            find_literals_/3,       % +IsHooked, +SpecText, -Texts
            expansions_/3,          % +IsHooked, +SpecText, -List of TestText-Tokens
            tokens_/2,              % +Text, -Tokens
            has_tokens_/1,          % +Value
            give_tokens_/2,         % +Value, +Tokens
            forget_tokens_/0,
            new_map_/1,             % -Number
            map_/3,                 % +Number, +Request, -Answer

            query_/3,               % +Question, +Options, -Item

            past_/2,                % +When, -SnapshotNumber
            last_commit_/1,         % -Commit
            log_/3,                 % ?Commit, ?Subject, -Commit-Properties
            diff_/3,                % +From, +To, -Change
            tags_/1,                % -List of Tag-Commit

            term_text/2,            % +Term, -Text
            text_term/2             % +Text, -Term
          ]).
:- use_module(messages, []).

/** <module> The foreign library, and what it calls back

The library also defines rdf/3 and rdf/4, in the module `rdf_db`. The predicates that take options
expect a proper list of terms with one argument each.
*/

% The store writes terms with these operators.
:- op(110, xfx, @).
:- op(650, xfx, ^^).

%!  check_interface(+Version, +Interface) is det.
%
%   The library declares Prolog's C functions itself, so it must not meet any others.

check_interface(Version, 2) :-
    Version >= 90000,
    !.
check_interface(Version, Interface) :-
    throw(error(tripledger(prolog_version, Version-Interface), _)).

load_library :-
    current_prolog_flag(version, Version),
    (   current_prolog_flag(abi_version, Versions),
        get_dict(foreign_interface, Versions, Interface)
    ->  true
    ;   Interface = unknown
    ),
    check_interface(Version, Interface),
    use_foreign_library(foreign(tripledger)).

:- initialization(load_library, now).

:- public
    namespace/2,
    ground_text/2,
    plain_number/2,
    throw_internal_error/2.

namespace(Alias, IRI) :-
    rdf_db:ns(Alias, IRI).

ground_text(Term, Text) :-
    acyclic_term(Term),
    (   ground(Term)
    ->  term_text(Term, Text)
    ;   throw(error(instantiation_error, _))
    ).

%!  term_text(+Term, -Text) is det.
%!  text_term(+Text, -Term) is det.
%
%   Write and read a term in a way that no flag or operator of the program affects.

term_text(Term, Text) :-
    format(string(Text), '~W',
           [ Term,
             [ quoted(true), ignore_ops(true), numbervars(false), character_escapes(true),
               character_escapes_unicode(false), module(tripledger_native)
             ]
           ]).

text_term(Text, Term) :-
    term_string(Term, Text, [module(tripledger_native), double_quotes(string)]).

%   The number that `literal(Number)` was stored for.

plain_number(type('http://www.w3.org/2001/XMLSchema#integer', Text), Number) :-
    atom_number(Text, Number),
    integer(Number).
plain_number(type('http://www.w3.org/2001/XMLSchema#double', Text), Number) :-
    atom_number(Text, Number),
    float(Number).

throw_internal_error(Message, _) :-
    throw(error(tripledger(internal, Message), _)).
