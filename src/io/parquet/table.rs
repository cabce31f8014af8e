//! Reads the rows of a file, which tripledger or another program has written.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parquet::basic::{Compression, Type};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{ByteArrayType, DataType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData};

use super::columns::{self, REQUIRED, TERMS, Terms, UNTIL};
use super::footer::Footer;
use super::pages::{Pages, SharedFile};
use crate::encoding::place::abridged;
use crate::error::{Error, Result};

/// How many rows are decoded at a time.
const BATCH: usize = 1024;

pub(crate) struct Table {
    name: String,
    file: Arc<SharedFile>,
    metadata: ParquetMetaData,
    /// `None` for the file of another program.
    footer: Option<Footer>,
    /// The place of each of [`TERMS`], unless it is missing or holds only nulls.
    terms: [Option<usize>; TERMS.len()],
    until: Option<usize>,
    /// For each row group, how many rows come before it.
    starts: Vec<u64>,
}

fn damaged(name: &str, why: impl Display) -> Error {
    let why = abridged(why.to_string().trim_start_matches("Parquet error: "));
    Error::invalid(name, format!("the Parquet file is truncated or damaged ({why})"))
}

thread_local! {
    static IS_DECODING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic of this thread will become an error about a damaged file, and needs no message.
pub fn is_decoding_parquet() -> bool {
    IS_DECODING.get()
}

/// The crate `parquet` does not promise to return an error for all damage.
fn decoded<T>(name: &str, decode: impl FnOnce() -> Result<T, ParquetError>) -> Result<T> {
    IS_DECODING.set(true);
    let outcome = catch_unwind(AssertUnwindSafe(decode));
    IS_DECODING.set(false);
    match outcome {
        Ok(result) => result.map_err(|why| damaged(name, why)),
        Err(_) => Err(damaged(name, "it cannot be decoded")),
    }
}

impl Table {
    pub fn open(name: &str, file: File) -> Result<Self> {
        let file = Arc::new(SharedFile::new(file).map_err(Error::io("read", name.as_ref()))?);
        let metadata = decoded(name, || ParquetMetaDataReader::new().parse_and_finish(&*file))?;
        let (groups, mut footer) = (metadata.row_groups(), None);
        if decoded(name, || Footer::is_expected(metadata.file_metadata(), &*file))? {
            let read = Footer::read(metadata.file_metadata());
            let whole = read.filter(|it| it.checksums.len() == groups.len());
            footer = Some(whole.ok_or_else(|| damaged(name, "its footer is incomplete"))?);
        }
        let (mut starts, mut rows) = (Vec::new(), 0_i64);
        for group in groups {
            starts.push(rows.cast_unsigned());
            let sum = rows.checked_add(group.num_rows()).filter(|&sum| sum >= rows);
            rows = sum.ok_or_else(|| damaged(name, "a number of rows is impossible"))?;
        }
        if rows != metadata.file_metadata().num_rows() {
            return Err(damaged(name, "its numbers of rows do not add up"));
        }
        let (name, terms) = (name.to_owned(), Default::default());
        let mut table = Self { name, file, metadata, footer, terms, until: None, starts };
        for (at, column) in TERMS.into_iter().enumerate() {
            table.terms[at] = table.find(column, Type::BYTE_ARRAY, REQUIRED.contains(&at))?;
        }
        table.until = table.find(UNTIL, Type::INT64, false)?;
        Ok(table)
    }

    fn find(&self, name: &str, wanted: Type, is_required: bool) -> Result<Option<usize>> {
        let refuse = |reason: String| Err(Error::invalid(&self.name, reason));
        let columns = self.metadata.file_metadata().schema_descr().columns();
        let Some(at) =
            columns.iter().position(|it| it.path().parts()[0].eq_ignore_ascii_case(name))
        else {
            return if self.name.split('/').any(|it| it.starts_with(&format!("{name}="))) {
                refuse(format!(
                    "`{name}` is in its path, and must be a column; do not partition by it"
                ))
            } else if is_required {
                let needed = TERMS[REQUIRED].join(", ");
                refuse(format!("it has no column `{name}`; a table of quads has {needed}"))
            } else {
                Ok(None)
            };
        };
        let groups = self.metadata.row_groups();
        let column = &columns[at];
        if column.physical_type() != wanted
            || column.path().parts().len() + column.max_rep_level() as usize > 1
        {
            // In SQL, a bare NULL makes a column of integers.
            let is_null = |group: &RowGroupMetaData| {
                let nulls = group.column(at).statistics().and_then(|it| it.null_count_opt());
                nulls == Some(group.num_rows().cast_unsigned())
            };
            let holds = if wanted == Type::INT64 { "64-bit integers" } else { "text" };
            return match groups.iter().all(is_null) {
                true => Ok(None),
                false => refuse(format!("its column `{name}` must hold {holds}")),
            };
        }
        for group in groups {
            use Compression::{GZIP, SNAPPY, UNCOMPRESSED, ZSTD};
            let codec = group.column(at).compression();
            if !matches!(codec, UNCOMPRESSED | SNAPPY | GZIP(_) | ZSTD(_)) {
                let codec = codec.to_string().to_lowercase();
                let codec = codec.split('(').next().unwrap_or_default();
                return refuse(format!("it is compressed with {codec}; use zstd, snappy or gzip"));
            }
        }
        Ok(Some(at))
    }

    pub fn row_groups(&self) -> usize {
        self.starts.len()
    }

    pub fn has_history(&self) -> bool {
        self.until.is_some()
    }

    /// What it has in common with the files whose blank nodes it shares. `None` if there are none.
    pub fn label_scope(&self, location: Option<&str>) -> Option<String> {
        match &self.footer {
            Some(Footer { part: 0, is_last: true, .. }) => None,
            Some(footer) => Some(footer.dump.to_string()),
            // The directory of the table, whose partitions have names such as `year=2024`.
            None => {
                let mut folder = location?.rsplit_once('/')?.0;
                while let Some((above, _)) = folder.rsplit_once('/').filter(|it| it.1.contains('='))
                {
                    folder = above;
                }
                Some(folder.to_owned())
            }
        }
    }

    /// Visits the rows of a row group that still hold, each with its number in the file, from 1.
    pub fn read(
        &self,
        group: usize,
        mut visit: impl FnMut(u64, Terms<'_>) -> Result<()>,
    ) -> Result<()> {
        let metadata = self.metadata.row_group(group);
        let mut terms = Vec::new();
        for at in self.terms {
            terms.push(Column::<ByteArrayType>::new(self, metadata, at)?);
        }
        let mut until = Column::<Int64Type>::new(self, metadata, self.until)?;
        let (mut number, mut checksum) = (self.starts[group], crc32fast::Hasher::new());
        let mut left = metadata.num_rows() as usize;
        while left > 0 {
            let rows = left.min(BATCH);
            left -= rows;
            terms.iter_mut().try_for_each(|column| column.read(&self.name, rows))?;
            until.read(&self.name, rows)?;
            let mut terms: Vec<_> = terms.iter().map(Column::cells).collect();
            for end in until.cells().take(rows) {
                number += 1;
                let mut row = Terms::default();
                for (at, cells) in terms.iter_mut().enumerate() {
                    let text = cells.next().flatten().map(|it| str::from_utf8(it.data()));
                    row[at] = text.transpose().map_err(|_| {
                        damaged(
                            &self.name,
                            format!("the {} of row {number} is not UTF-8", TERMS[at]),
                        )
                    })?;
                }
                columns::add_to(&mut checksum, row, end.is_some());
                if end.is_none() {
                    visit(number, row)?;
                }
            }
        }
        if self.footer.as_ref().is_some_and(|it| it.checksums[group] != checksum.finalize()) {
            let rows = format!("rows {} to {number}", self.starts[group] + 1);
            return Err(damaged(&self.name, format!("{rows} do not match their checksum")));
        }
        Ok(())
    }
}

/// A batch of one column's cells.
struct Column<T: DataType> {
    /// `None` if all are null.
    reader: Option<ColumnReaderImpl<T>>,
    is_nullable: bool,
    values: Vec<T::T>,
    levels: Vec<i16>,
}

impl<T: DataType> Column<T> {
    fn new(table: &Table, group: &RowGroupMetaData, at: Option<usize>) -> Result<Self> {
        let column = at.map(|at| group.column(at));
        let reader = column.map(|column| {
            let pages = || Pages::new(&table.file, column, group.num_rows() as usize);
            let pages = Box::new(decoded(&table.name, pages)?);
            Ok::<_, Error>(ColumnReaderImpl::new(column.column_descr_ptr(), pages))
        });
        let is_nullable = column.is_some_and(|it| it.column_descr().max_def_level() > 0);
        Ok(Self {
            reader: reader.transpose()?,
            is_nullable,
            values: Vec::new(),
            levels: Vec::new(),
        })
    }

    fn read(&mut self, name: &str, rows: usize) -> Result<()> {
        let Self { reader: Some(reader), is_nullable, values, levels } = self else {
            return Ok(());
        };
        values.clear();
        levels.clear();
        let (read, ..) = decoded(name, || reader.read_records(rows, Some(levels), None, values))?;
        if !*is_nullable {
            levels.resize(rows, 1);
        }
        if read != rows || levels.iter().filter(|&&level| level > 0).count() != values.len() {
            return Err(damaged(name, "a column has too few values"));
        }
        Ok(())
    }

    /// The cells of the batch, and then nulls.
    fn cells(&self) -> impl Iterator<Item = Option<&T::T>> {
        let mut values = self.values.iter();
        let cells = self.levels.iter().map(move |&it| if it > 0 { values.next() } else { None });
        cells.chain(std::iter::repeat(None))
    }
}

/// Fails if the files hold only some parts of a dump.
pub(crate) fn check_parts(directory: &Path, files: &[PathBuf]) -> Result<()> {
    let mut dumps = BTreeMap::<u64, BTreeMap<u64, (bool, &Path)>>::new();
    for path in files {
        let table = File::open(path).ok().and_then(|file| Table::open("", file).ok());
        match table.map(|table| table.footer) {
            // Loading it gives the better message, or shows that it is only compressed.
            None => return Ok(()),
            Some(None) => {}
            Some(Some(it)) => {
                _ = dumps.entry(it.dump).or_default().insert(it.part, (it.is_last, path))
            }
        }
    }
    for parts in dumps.values() {
        let missing = (0..).find(|part| !parts.contains_key(part)).unwrap_or_default();
        if let Some((&last, (is_last, path))) = parts.last_key_value()
            && (missing < last || !is_last)
        {
            let dump = format!("the dump that {} belongs to", path.display());
            let reason =
                format!("it lacks part {missing} of {dump}; name the files to load only them");
            return Err(Error::invalid(directory.display(), reason));
        }
    }
    Ok(())
}
