:- module(tripledger_values,
          [ to_object/2,            % +Relaxed, -Object
            from_object/2,          % +Object, -Term
            from_value/2,           % +Value, -Literal
            typed_value/3,          % +Type, +Text, -Value
            lexical_form/3,         % +Type, +Value, -Text
            implied_type/2,         % +Value, -Type
            type_kind/2,            % +Type, -Kind
            op(110, xfx, @),
            op(650, xfx, ^^)
          ]).
:- use_module('../rdf_db', [rdf_global_id/2, (rdf_meta)/1, op(_, _, rdf_meta)]).
:- autoload(library(error),
            [domain_error/2, instantiation_error/1, must_be/2, type_error/2]).
:- autoload(library(sgml), [xsd_number_string/2, xsd_time_string/3]).
:- autoload(library(sgml_write), [html_write/3, xml_write/3]).

/** <module> The literals of rdf11, as those of rdf_db and back

An _object_ is a term of rdf_db, and a _value_ is the argument of its `literal/1`.
*/

:- rdf_meta
    implied_type(+, r),
    type_kind(r, -).

%!  type_kind(+Type, -Kind) is semidet.
%
%   Literals of Type have a Prolog term of their own, instead of a string.

type_kind(xsd:boolean, boolean).
type_kind(xsd:double, float).
type_kind(xsd:float, float).
type_kind(xsd:decimal, decimal).
type_kind(xsd:integer, integer(_, _)).
type_kind(xsd:nonNegativeInteger, integer(0, _)).
type_kind(xsd:positiveInteger, integer(1, _)).
type_kind(xsd:nonPositiveInteger, integer(_, 0)).
type_kind(xsd:negativeInteger, integer(_, -1)).
type_kind(xsd:byte, integer(-0x80, 0x7f)).
type_kind(xsd:short, integer(-0x8000, 0x7fff)).
type_kind(xsd:int, integer(-0x80000000, 0x7fffffff)).
type_kind(xsd:long, integer(-0x8000000000000000, 0x7fffffffffffffff)).
type_kind(xsd:unsignedByte, integer(0, 0xff)).
type_kind(xsd:unsignedShort, integer(0, 0xffff)).
type_kind(xsd:unsignedInt, integer(0, 0xffffffff)).
type_kind(xsd:unsignedLong, integer(0, 0xffffffffffffffff)).
type_kind(xsd:date, moment).
type_kind(xsd:dateTime, moment).
type_kind(xsd:time, moment).
type_kind(xsd:gYear, moment).
type_kind(xsd:gYearMonth, moment).
type_kind(xsd:gMonth, recurring('--')).
type_kind(xsd:gMonthDay, recurring('--')).
type_kind(xsd:gDay, recurring('---')).

%!  implied_type(+Value, -Type) is semidet.
%
%   Value may stand for `Value^^Type`.

implied_type(Value, xsd:integer) :- integer(Value), !.
implied_type(Value, xsd:double) :- float(Value), !.
implied_type(Value, xsd:string) :- string(Value), !.
implied_type(true, xsd:boolean).
implied_type(false, xsd:boolean).
implied_type(date(_, _, _), xsd:date).
implied_type(date_time(_, _, _, _, _, _), xsd:dateTime).
implied_type(date_time(_, _, _, _, _, _, _), xsd:dateTime).
implied_type(time(_, _, _), xsd:time).
implied_type(year_month(_, _), xsd:gYearMonth).
implied_type(month_day(_, _), xsd:gMonthDay).

%!  to_object(+Relaxed, -Object) is det.
%
%   Object is what rdf_assert/3 of rdf11 stores. A value is written in its canonical form.

to_object(Term, _) :-
    var(Term),
    !,
    instantiation_error(Term).
to_object(Value^^Name, literal(type(Type, Text))) :-
    !,
    must_be(ground, Value^^Name),
    rdf_global_id(Name, Type),
    lexical_form(Type, Value, Text).
to_object(Text@Tag, literal(lang(Lower, Atom))) :-
    !,
    must_be(atom, Tag),
    downcase_atom(Tag, Lower),
    text_atom(Text, Atom).
to_object(Value, Object) :-
    implied_type(Value, Type),
    !,
    to_object(Value^^Type, Object).
to_object(triple(S, P, O), triple(S, P, Object)) :-
    !,
    to_object(O, Object).
to_object(literal(Value), literal(Value)) :-
    !.
to_object(Name, IRI) :-
    (   ( atom(Name) ; Name = _:_ )
    ->  rdf_global_id(Name, IRI)
    ;   type_error(rdf_object, Name)
    ).

text_atom(Text, Atom) :-
    (   atomic(Text)
    ->  format(atom(Atom), '~w', [Text])
    ;   must_be(string, Text)
    ).

is_text(Term) :-
    ( string(Term) ; atom(Term) ),
    !.

%!  lexical_form(+Type, +Value, -Text) is det.
%
%   Value is the Prolog term for Type, or a text that can be read as one.

lexical_form(Type, Value, Text) :-
    (   type_kind(Type, Kind)
    ->  (   is_text(Value),
            read_value(Kind, Type, Value, Read)
        ->  write_value(Kind, Type, Read, Written)
        ;   write_value(Kind, Type, Value, Written)
        ),
        atom_string(Text, Written)
    ;   is_list(Value),
        markup_writer(Type, Write)
    ->  with_output_to(atom(Text), call(Write, current_output, Value, [header(false), layout(false)]))
    ;   text_atom(Value, Text)
    ).

:- rdf_meta markup_writer(r, -).

markup_writer(rdf:'XMLLiteral', write_xml).
markup_writer(rdf:'HTML', write_html).

write_xml(Out, Nodes, Options) :-
    xml_write(Out, Nodes, Options).

write_html(Out, Nodes, Options) :-
    html_write(Out, Nodes, Options).

write_value(boolean, _, Value, Text) :-
    (   memberchk(Value-Text, [true-true, false-false, 1-true, 0-false])
    ->  true
    ;   type_error(rdf_boolean, Value)
    ).
write_value(integer(Low, High), Type, Value, Text) :-
    (   \+ integer(Value)
    ->  type_error(integer, Value)
    ;   ( nonvar(Low), Value < Low ; nonvar(High), Value > High )
    ->  domain_error(Type, Value)
    ;   number_string(Value, Text)
    ).
write_value(float, _, Value, Text) :-
    to_float(Value, Float),
    (   special_float(Special, Known),
        Known == Float
    ->  Text = Special
    ;   xsd_number_string(Float, Text)
    ).
write_value(decimal, Type, Value, Text) :-
    (   integer(Value)
    ->  format(string(Text), '~d.0', [Value])
    ;   to_float(Value, Float),
        float_class(Float, Class),
        \+ memberchk(Class, [nan, infinite])
    ->  once(( between(1, inf, Digits),
               format(string(Text), '~*f', [Digits, Float]),
               number_string(Float, Text)
             ))
    ;   domain_error(Type, Value)
    ).
write_value(moment, Type, Value, Text) :-
    (   is_text(Value)
    ->  with_time_zone(Type, Value, Text)
    ;   number(Value),
        implied_type(date_time(_, _, _, _, _, _), Type)
    ->  stamp_date_time(Value, date(Y, M, D, Hour, Minute, Seconds, West, _, _), local),
        Second is floor(Seconds),
        East is -West,
        xsd_time_string(date_time(Y, M, D, Hour, Minute, Second, East), Type, Text)
    ;   xsd_time_string(Value, Type, Text)
    ).
write_value(recurring(Start), Type, Value, Text) :-
    (   is_text(Value)
    ->  with_time_zone(Type, Value, Text)
    ;   xsd_time_string(Value, Type, Written),
        split_string(Written, "", "-", [Digits]),
        string_concat(Start, Digits, Text)
    ).

to_float(Value, Float) :-
    (   float(Value)
    ->  Float = Value
    ;   number(Value)
    ->  Float is float(Value)
    ;   type_error(number, Value)
    ).

special_float('INF', 1.0Inf).
special_float('-INF', -1.0Inf).
special_float('NaN', 1.5NaN).
special_float('+INF', 1.0Inf).

%   Only a date_time/7 has room for a time zone, so any other moment that has one stays text.

with_time_zone(Type, Text, Text) :-
    (   sub_atom(Text, Before, _, 0, 'Z')
    ;   sub_atom(Text, Before, 6, 0, Zone),
        atom_concat('2000-01-01T00:00:00', Zone, Sample),
        implied_type(date_time(_, _, _, _, _, _), DateTime),
        typed_value(DateTime, Sample, date_time(_, _, _, _, _, _, _))
    ),
    sub_atom(Text, 0, Before, _, Local),
    typed_value(Type, Local, _),
    !.
with_time_zone(Type, Text, _) :-
    domain_error(Type, Text).

%!  typed_value(+Type, +Text, -Value) is semidet.
%
%   Fails if Type has no Prolog term of its own, or if Text is none of its lexical forms.

typed_value(Type, Text, Value) :-
    type_kind(Type, Kind),
    read_value(Kind, Type, Text, Read),
    Value = Read.

read_value(boolean, _, Text, Value) :-
    atom_string(Atom, Text),
    memberchk(Atom-Value, [true-true, false-false, '1'-true, '0'-false]).
read_value(integer(_, _), _, Text, Value) :-
    read_number(Text, Value),
    integer(Value).
read_value(decimal, _, Text, Value) :-
    read_float(Text, Value).
read_value(float, _, Text, Value) :-
    (   read_float(Text, Float)
    ->  Value = Float
    ;   atom_string(Atom, Text),
        special_float(Atom, Value)
    ).
read_value(moment, Type, Text, Value) :-
    catch(xsd_time_string(Value, Type, Text), error(_, _), fail).
% semweb writes these without their leading hyphens.
read_value(recurring(_), Type, Text, Value) :-
    (   read_value(moment, Type, Text, Whole)
    ->  Value = Whole
    ;   split_string(Text, "", "-", [Digits]),
        read_value(moment, Type, Digits, Value)
    ).

read_number(Text, Number) :-
    (   sub_atom(Text, 0, 1, _, +)
    ->  sub_atom(Text, 1, _, 0, Unsigned),
        \+ sub_atom(Unsigned, 0, 1, _, -)
    ;   Unsigned = Text
    ),
    catch(xsd_number_string(Number, Unsigned), error(_, _), fail).

read_float(Text, Float) :-
    read_number(Text, Number),
    catch(to_float(Number, Float), error(evaluation_error(_), _), fail).

%!  from_object(+Object, -Term) is det.
%!  from_value(+Value, -Literal) is det.
%
%   A literal that is no value of its type comes as a string, as one of an unknown type does.

from_object(literal(Value), Term) :-
    !,
    from_value(Value, Term).
from_object(triple(S, P, O), Term) :-
    !,
    from_object(O, Object),
    Term = triple(S, P, Object).
from_object(Resource, Resource).

from_value(Text, Literal) :-
    atom(Text),
    !,
    atom_string(Text, String),
    implied_type(String, Type),
    Literal = String^^Type.
from_value(lang(Tag, Text), Literal) :-
    atom(Text),
    !,
    atom_string(Text, String),
    Literal = String@Tag.
from_value(type(Type, Text), Literal) :-
    atom(Text),
    !,
    (   typed_value(Type, Text, Value)
    ->  true
    ;   atom_string(Text, Value)
    ),
    Literal = Value^^Type.
from_value(Number, Literal) :-
    number(Number),
    implied_type(Number, Type),
    !,
    Literal = Number^^Type.
from_value(Term, Text^^'urn:tripledger:prolog-term') :-
    tripledger_native:standard_term_(node, literal(Term), type(_, Atom)),
    atom_string(Atom, Text).
