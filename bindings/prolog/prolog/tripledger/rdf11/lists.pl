% Collections. A cell may have several values, and a list that runs in a circle ends where it closes.

rdf_list(List) :-
    (   var(List)
    ->  list_head(List),
        rdf_list(List)
    ;   once(cells(List, _))
    ).

list_head(List) :-
    distinct(List, rdf_has(List, rdf:first, _)),
    \+ rdf_has(_, rdf:rest, List).

rdf_list(List, Items) :-
    must_be(atom, List),
    (   cells(List, Cells)
    *-> items(Cells, Items)
    ;   type_error(rdf_list, List)
    ).

items([], []).
items([Cell|Cells], [Item|Items]) :-
    rdf_has(Cell, rdf:first, Item),
    items(Cells, Items).

%   Cells lead from List to rdf:nil, and each has a value.

cells(List, Cells) :-
    chain(List, Cells),
    forall(member(Cell, Cells), rdf_has(Cell, rdf:first, _)).

chain(List, Cells) :-
    rb_empty(Seen),
    chain(List, Seen, Cells).

chain(Cell, Seen0, Cells) :-
    (   rdf_equal(Cell, rdf:nil)
    ->  Cells = []
    ;   rb_insert_new(Seen0, Cell, true, Seen),
        Cells = [Cell|Rest],
        rdf_has(Cell, rdf:rest, Next),
        chain(Next, Seen, Rest)
    ).

rdf_length(List, Length) :-
    (   var(List)
    ->  list_head(List)
    ;   true
    ),
    chain(List, Cells),
    length(Cells, Length).

rdf_member(Item, List) :-
    (   var(List)
    ->  rdf_has(Cell, rdf:first, Item),
        rdf_reachable(List, rdf:rest, Cell)
    ;   ground(Item)
    ->  once(item_of(List, Item))
    ;   item_of(List, Item)
    ).

item_of(List, Item) :-
    rdf_reachable(List, rdf:rest, Cell),
    rdf_has(Cell, rdf:first, Item).

rdf_last(List, Last) :-
    must_be(atom, List),
    rdf_reachable(List, rdf:rest, Cell),
    rdf_has(Cell, rdf:rest, rdf:nil),
    !,
    rdf_has(Cell, rdf:first, Last).

rdf_nextto(Left, Right) :-
    distinct(Left-Right, rdf_nextto(Left, Right, _)).

rdf_nextto(Left, Right, List) :-
    (   var(List)
    ->  true
    ;   rdf_reachable(List, rdf:rest, Cell)
    ),
    rdf_has(Cell, rdf:first, Left),
    rdf_has(Cell, rdf:rest, Next),
    rdf_has(Next, rdf:first, Right),
    (   var(List)
    ->  List = Cell
    ;   true
    ).

rdf_nth0(Index, List, Item) :-
    nth(0, Index, List, Item).

rdf_nth1(Index, List, Item) :-
    nth(1, Index, List, Item).

nth(First, Index, List, Item) :-
    must_be(atom, List),
    (   var(Index)
    ->  rdf_reachable(List, rdf:rest, Cell, infinite, Steps),
        Index is First+Steps
    ;   must_be(nonneg, Index),
        Steps is Index-First,
        skip_cells(Steps, List, Cell)
    ),
    rdf_has(Cell, rdf:first, Item).

skip_cells(Steps, List, Cell) :-
    (   Steps =:= 0
    ->  Cell = List
    ;   Steps > 0,
        rdf_has(List, rdf:rest, Next),
        Left is Steps-1,
        skip_cells(Left, Next, Cell)
    ).

rdf_assert_list(Items, List) :-
    rdf_default_graph(Graph),
    rdf_assert_list(Items, List, Graph).

rdf_assert_list(Items, List, Graph) :-
    must_be(list, Items),
    rdf_transaction(assert_cells(Items, List, Graph)).

assert_cells([], Nil, _) :-
    rdf_equal(Nil, rdf:nil).
assert_cells([Item|Items], Cell, Graph) :-
    (   var(Cell)
    ->  rdf_create_bnode(Cell)
    ;   true
    ),
    rdf_assert(Cell, rdf:type, rdf:'List', Graph),
    rdf_assert(Cell, rdf:first, Item, Graph),
    assert_cells(Items, Next, Graph),
    rdf_assert(Cell, rdf:rest, Next, Graph).

rdf_retract_list(List) :-
    must_be(atom, List),
    rdf_transaction(forall(( rdf_reachable(List, rdf:rest, Cell),
                             \+ rdf_equal(Cell, rdf:nil)
                           ),
                           ( rdf_retractall(Cell, rdf:first, _),
                             rdf_retractall(Cell, rdf:rest, _),
                             rdf_retractall(Cell, rdf:type, rdf:'List')
                           ))).
