//! Goals in sparqlprog, with their programs.

use std::borrow::Cow;

use super::answers::answer_by;
use super::call::Call;
use super::http_error::HttpError;
use super::reply::Reply;
use crate::error::Error;
use crate::rules::{Program, Question};

pub(super) fn handle(call: &Call<'_>) -> Result<Reply, HttpError> {
    let parameters = &call.parameters;
    // Forms send an empty field for nothing.
    let given = |name| parameters.all(name).filter(|it| !it.is_empty());
    let missing = || HttpError::bad("give a `goal`, and any `program`, in the URL or in a form");
    let question = Question::new(parameters.one("goal")?.ok_or_else(missing)?)
        .distinct(parameters.parsed("distinct")?.unwrap_or(false))
        .offset(parameters.parsed("offset")?.unwrap_or(0));
    let question = parameters.parsed("limit")?.into_iter().fold(question, Question::limit);
    let question = given("order-by").fold(question, Question::order_by);
    let question = parameters.parsed::<String>("select")?.iter().fold(question, Question::select);
    let template = parameters.parsed::<String>("construct")?;
    let question = template.iter().fold(question, Question::construct);
    let served = Cow::Borrowed(&*call.options.rules);
    let program = given("program").try_fold(served, |program, text| {
        call.deadline.check()?;
        program.into_owned().read("program", text).map(Cow::<Program>::Owned)
    })?;
    let prefixes = call.prefixes()?;
    if parameters.parsed("compile")?.unwrap_or(false) {
        program.warnings().iter().for_each(|it| call.record.warn(it));
        let query = program.compile(&question, &prefixes)?;
        return Ok(Reply::stream("application/sparql-query", move |out| {
            out.write_all(query.as_bytes()).map_err(Error::Output)
        }));
    }
    // A program can call anything that SPARQL can.
    answer_by(
        call,
        template.is_none(),
        || true,
        |view, options| program.run_with(&question, view, &prefixes, options),
    )
}
