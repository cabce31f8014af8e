//! SPARQL and rules.

use std::sync::{Arc, Mutex};

use tripledger::rules::{Program, Question};
use tripledger::sparql::{Answer, Cancel, Entailment, Options, Parser};
use tripledger::{Error, Transaction, View};

use crate::ffi::{Result, Term};
use crate::value::{self, Value, Values, compound};
use crate::worker::{Emit, Items};
use crate::{session, terms};

/// The options of a query or an update.
pub struct Request {
    options: Options,
    parser: Parser,
    prefixes: Vec<(String, String)>,
    is_distinct: bool,
    /// The directories in which rules find their libraries.
    search_path: Vec<String>,
}

impl Request {
    pub fn new(list: Term) -> Result<Self> {
        let (mut options, mut parser) = (Options::new(), Parser::new());
        let (mut prefixes, mut search_path, mut is_distinct) = (Vec::new(), Vec::new(), false);
        for (name, value) in value::options(list)? {
            match name.as_str() {
                "base_uri" => parser = parser.base(value.text()?),
                "prefix" => prefixes.push((value.argument(1)?.text()?, value.argument(2)?.text()?)),
                "distinct" => is_distinct = value::flag(value)?,
                "search_path" => search_path.push(value.text()?),
                "entailment" if value.text()? == "rdfs" => {
                    options = options.entailment(Entailment::Rdfs);
                }
                "union" => options = options.union(value::flag(value)?),
                "default_graph" => options = options.default_graph(terms::iri(value)?),
                "named_graph" => options = options.named_graph(terms::iri(value)?),
                "timeout" => options = options.timeout(value::duration(value)?),
                "memory" => options = options.memory(value::count(value)?),
                "allow_service" => options = options.allow_service(value::flag(value)?),
                "allow_load" => {
                    let is_allowed = value::flag(value)?;
                    options = options.allow_load(is_allowed).allow_load_files(is_allowed);
                }
                _ => {}
            }
        }
        Ok(Self { options, parser, prefixes, is_distinct, search_path })
    }

    /// The view with the program's prefixes too, as far as Turtle allows them.
    fn with_prefixes(&self, view: &View) -> tripledger::Result<View> {
        let known = view.prefixes()?;
        view.what_if(|tx| {
            for (alias, iri) in self.prefixes.iter().filter(|it| known.get(&it.0) != Some(&it.1)) {
                _ = tx.replace_prefix(alias, iri);
            }
            Ok(View::clone(tx))
        })
    }

    fn parser(&self, view: &View) -> tripledger::Result<Parser> {
        Ok(self.parser.clone().prefixes(&self.with_prefixes(view)?.prefixes()?))
    }

    /// Returns the list of its warnings.
    pub fn update(
        &self,
        text: &str,
        tx: &mut Transaction<'_>,
        cancel: &Cancel,
    ) -> tripledger::Result<Value> {
        let update = self.parser(tx)?.update(text)?;
        let warnings = Arc::new(Mutex::new(Vec::new()));
        let heard = warnings.clone();
        let listen = move |text: &str| _ = heard.lock().map(|mut all| all.push(text.to_owned()));
        tx.log(update.summary());
        update.run(tx, &self.options.clone().cancel(cancel).on_warning(listen))?;
        Ok(Value::list(warnings.lock().map(|all| all.clone()).unwrap_or_default()))
    }
}

fn emit_all(answer: Answer, emit: Emit<'_, Value>) -> tripledger::Result<()> {
    match answer {
        Answer::Boolean(truth) => emit(truth.into()),
        Answer::Graph(mut triples) => triples.try_for_each(|triple| {
            let triple = triple?;
            let subject = Value::Node(triple.subject.into());
            emit(compound!("rdf", subject, Value::Predicate(triple.predicate), triple.object))
        }),
        Answer::Solutions(mut rows) => {
            emit(compound!("names", Value::list(rows.variables().iter().map(|it| it.as_str()))))?;
            rows.try_for_each(|row| {
                let values = row?.into_values().into_iter();
                emit(Value::list(values.map(|value| value.map_or(Value::Variable, Value::Node))))
            })
        }
        _ => Err(Error::abort("this kind of answer is not known")),
    }
}

pub fn query([question, options, _]: [Term; 3]) -> Result<Values> {
    let (request, view) = (Request::new(options)?, session::view()?);
    let arguments = question.parts()?.1;
    let text = question.argument(1)?.text()?;
    let files = arguments.get(1).map(|list| list.items()?.into_iter().map(Term::text).collect());
    let files: Option<Vec<String>> = files.transpose()?;
    let items = Items::new(move |cancel, emit| {
        let options = request.options.clone().cancel(cancel);
        let answer = match files {
            None => request.parser(&view)?.query(&text)?.run(&view, &options)?,
            Some(files) => {
                let empty = request.search_path.iter().fold(Program::new(), Program::search_path);
                let program = files.iter().try_fold(empty.search_defaults(), Program::load)?;
                let question = Question::new(text).distinct(request.is_distinct);
                program.run(&question, &request.with_prefixes(&view)?, &options)?
            }
        };
        emit_all(answer, emit)
    });
    Ok(Values::new(items?))
}
