//! Rows of terms in columns. Python objects are made only for the rows that are read.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::LargeStringArray;
use arrow_array::builder::LargeStringBuilder;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyList};
use tripledger::oxrdf::{
    BaseDirection, BlankNodeRef, LiteralRef, NamedNode, NamedNodeRef, Term, TermRef, Triple,
};
use tripledger::term::to_ntriples;

use crate::arrow::{self, Cells};
use crate::convert::{self, Object};
use crate::error::Outcome;
use crate::{background, rdflib};

/// All of a cell but its text.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Kind {
    Unbound,
    Iri,
    Blank,
    Tagged(String, Option<BaseDirection>),
    Typed(NamedNode),
    Triple(Box<Triple>),
}

impl Kind {
    fn of(cell: Option<TermRef<'_>>) -> Self {
        match cell {
            None => Self::Unbound,
            Some(TermRef::NamedNode(_)) => Self::Iri,
            Some(TermRef::BlankNode(_)) => Self::Blank,
            Some(TermRef::Triple(triple)) => Self::Triple(triple.clone().into()),
            Some(TermRef::Literal(literal)) => match literal.language() {
                Some(tag) => Self::Tagged(tag.to_owned(), literal.direction()),
                None => Self::Typed(literal.datatype().into_owned()),
            },
        }
    }

    /// Whether [`of`](Self::of) would give this. It allocates nothing.
    #[inline]
    fn fits(&self, cell: Option<TermRef<'_>>) -> bool {
        match (self, cell) {
            (Self::Unbound, None)
            | (Self::Iri, Some(TermRef::NamedNode(_)))
            | (Self::Blank, Some(TermRef::BlankNode(_))) => true,
            (Self::Tagged(tag, direction), Some(TermRef::Literal(it))) => {
                it.language() == Some(tag) && it.direction() == *direction
            }
            (Self::Typed(datatype), Some(TermRef::Literal(it))) => {
                it.language().is_none() && it.datatype() == *datatype
            }
            _ => false,
        }
    }

    #[inline]
    fn term<'a>(&'a self, text: &'a str) -> Option<TermRef<'a>> {
        Some(match self {
            Self::Unbound => return None,
            Self::Iri => NamedNodeRef::new_unchecked(text).into(),
            Self::Blank => BlankNodeRef::new_unchecked(&text["_:".len()..]).into(),
            Self::Tagged(tag, None) => {
                LiteralRef::new_language_tagged_literal_unchecked(text, tag).into()
            }
            Self::Tagged(tag, Some(way)) => {
                LiteralRef::new_directional_language_tagged_literal_unchecked(text, tag, *way)
                    .into()
            }
            Self::Typed(datatype) => LiteralRef::new_typed_literal(text, datatype).into(),
            Self::Triple(triple) => TermRef::Triple(triple),
        })
    }
}

struct Column {
    /// Each cell as a data frame shows it in a column of text, so that such a column is not copied.
    texts: LargeStringArray,
    /// For each cell, its place in `kinds`.
    cells: Vec<u32>,
    kinds: Vec<Kind>,
}

impl Cells for Column {
    fn texts(&self) -> &LargeStringArray {
        &self.texts
    }

    #[inline]
    fn term(&self, row: usize) -> Option<TermRef<'_>> {
        self.kinds[self.cells[row] as usize].term(self.texts.value(row))
    }

    fn samples(&self) -> impl Iterator<Item = TermRef<'_>> {
        self.kinds.iter().filter_map(|kind| kind.term("_:"))
    }
}

impl Column {
    fn repeats(&self, row: usize) -> bool {
        self.cells[row] == self.cells[row - 1] && self.texts.value(row) == self.texts.value(row - 1)
    }
}

#[derive(Default)]
struct ColumnBuilder {
    texts: LargeStringBuilder,
    cells: Vec<u32>,
    kinds: Vec<Kind>,
    /// The places of all kinds but the first few, which are found faster one by one.
    places: HashMap<Kind, usize>,
}

impl ColumnBuilder {
    const FEW: usize = 8;

    #[inline]
    fn push(&mut self, cell: Option<TermRef<'_>>) -> Outcome<()> {
        match cell {
            None => self.texts.append_null(),
            Some(TermRef::NamedNode(iri)) => self.texts.append_value(iri.as_str()),
            Some(TermRef::BlankNode(node)) => {
                self.texts.append_value(["_:", node.as_str()].concat())
            }
            Some(TermRef::Literal(literal)) => self.texts.append_value(literal.value()),
            Some(triple) => self.texts.append_value(to_ntriples(triple)?),
        }
        let known = self.kinds.iter().take(Self::FEW).position(|kind| kind.fits(cell));
        let place = known.unwrap_or_else(|| {
            *self.places.entry(Kind::of(cell)).or_insert_with_key(|kind| {
                self.kinds.push(kind.clone());
                self.kinds.len() - 1
            })
        });
        self.cells.push(u32::try_from(place).expect("so many kinds do not fit in memory"));
        Ok(())
    }
}

pub struct TableBuilder {
    columns: Vec<ColumnBuilder>,
    rows: usize,
    has_empty_row: bool,
}

impl TableBuilder {
    pub fn new(columns: usize) -> Self {
        Self {
            columns: (0..columns).map(|_| ColumnBuilder::default()).collect(),
            rows: 0,
            has_empty_row: false,
        }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The row has a cell for each column.
    #[inline]
    pub fn push(&mut self, row: &[Option<Term>]) -> Outcome<()> {
        self.rows += 1;
        self.has_empty_row |= row.iter().all(Option::is_none);
        let mut cells = self.columns.iter_mut().zip(row);
        cells.try_for_each(|(column, cell)| column.push(cell.as_ref().map(Term::as_ref)))
    }

    pub fn finish(self) -> Table {
        let finish = |ColumnBuilder { mut texts, cells, kinds, .. }| Column {
            texts: texts.finish(),
            cells,
            kinds,
        };
        Table {
            columns: self.columns.into_iter().map(finish).collect(),
            rows: self.rows,
            has_empty_row: self.has_empty_row,
        }
    }
}

/// Rows of terms, which need neither their store nor their process any more.
#[pyclass(frozen, module = "tripledger._native")]
pub struct Table {
    columns: Arc<[Column]>,
    rows: usize,
    /// Whether there is a row in which nothing is bound.
    #[pyo3(get)]
    has_empty_row: bool,
}

#[pymethods]
impl Table {
    fn __len__(&self) -> usize {
        self.rows
    }

    /// Some of the rows as instances of `row_class`, which is a subclass of `tuple`.
    fn rows<'py>(
        &self,
        start: usize,
        stop: usize,
        row_class: &Object<'py>,
        for_rdflib: bool,
    ) -> PyResult<Bound<'py, PyList>> {
        let py = row_class.py();
        let (rows, mut cells) =
            (PyList::empty(py), vec![py.None().into_bound(py); self.columns.len()]);
        for row in start..stop.min(self.rows) {
            for (cell, column) in cells.iter_mut().zip(&*self.columns) {
                if row == start || !column.repeats(row) {
                    *cell = match column.term(row) {
                        None => py.None().into_bound(py),
                        Some(term) if for_rdflib => rdflib::to_node(py, term)?,
                        Some(term) => convert::from_term(py, term.into_owned())?,
                    };
                }
            }
            rows.append(convert::new_tuple(row_class, &cells)?)?;
            background::take_turns(py, row - start)?;
        }
        Ok(rows)
    }

    /// A capsule of the Arrow C stream interface.
    fn to_arrow<'py>(
        &self,
        py: Python<'py>,
        names: Vec<String>,
        as_ntriples: bool,
    ) -> Outcome<Bound<'py, PyCapsule>> {
        let (columns, rows) = (self.columns.clone(), self.rows);
        let stream =
            background::run(py, move |_| arrow::stream(&names, &columns, rows, as_ntriples))?;
        Ok(PyCapsule::new_with_value(py, stream, c"arrow_array_stream")?)
    }
}
