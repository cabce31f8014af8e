//! The foreign library of the pack for SWI-Prolog.
//!
//! Prolog's goals never run inside one of the store's transactions. A transaction of Prolog collects
//! its changes in a [`session`], and commits them at its end. So no exception, `abort/0` or `halt/0`
//! passes through Rust, and a thread in a transaction holds up no other thread.

mod atoms;
mod change;
mod database;
mod errors;
mod ffi;
mod files;
mod goal;
mod history;
mod persistency;
mod properties;
mod query;
mod session;
mod sparql;
mod terms;
mod text;
mod value;
mod worker;
mod write;

ffi::on_load!(install);

fn install() {
    ffi::set_hooks(session::discard, database::halt);
    ffi::predicates! { c"rdf_db";
        nondet c"rdf" = query::triples;
        nondet c"rdf" = query::quads;
    }
    // `native.pl` describes these.
    ffi::predicates! { ffi::NATIVE;
        nondet c"has_" = query::has;
        nondet c"reachable_" = query::reachable;
        semidet c"reached_" = query::reached;
        nondet c"term_" = query::terms;
        semidet c"is_term_" = query::is_term;
        semidet c"count_" = query::count;

        semidet c"change_" = write::change;
        nondet c"event_" = write::events;
        semidet c"begin_" = session::begin;
        semidet c"depth_" = session::depth;
        semidet c"roll_back_" = session::roll_back;
        semidet c"snapshot_" = session::snapshot;
        semidet c"delete_snapshot_" = session::delete_snapshot;
        nondet c"current_snapshot_" = session::snapshots;
        semidet c"read_from_" = session::read_from;
        semidet c"generation_" = session::generation;

        nondet c"graph_" = properties::graphs;
        semidet c"graph_property_" = properties::graph;
        semidet c"predicate_property_" = properties::predicate;
        semidet c"statistics_" = properties::statistics;
        semidet c"standard_term_" = properties::standard_term;
        semidet c"compare_" = properties::compare;
        semidet c"give_numbers_" = terms::give_numbers;
        semidet c"release_atoms_" = atoms::release;

        semidet c"format_" = files::format;
        semidet c"save_db_" = files::save_db;
        semidet c"dump_" = files::dump;

        semidet c"attach_" = persistency::attach;
        semidet c"detach_" = persistency::detach;
        semidet c"refresh_" = persistency::refresh;
        semidet c"flush_" = persistency::flush;
        semidet c"graph_file_" = persistency::graph_file;
        semidet c"file_graph_" = persistency::file_graph;
        semidet c"stored_prefixes_" = persistency::prefixes;
        semidet c"offer_prefix_" = persistency::offer_prefix;

        semidet c"matches_" = text::matches;
        semidet c"find_literals_" = text::find_literals;
        semidet c"expansions_" = text::expansions;
        semidet c"tokens_" = text::tokens;
        semidet c"has_tokens_" = text::has_tokens;
        semidet c"give_tokens_" = text::give_tokens;
        semidet c"forget_tokens_" = text::forget_tokens;
        semidet c"new_map_" = text::new_map;
        semidet c"map_" = text::map;

        nondet c"query_" = sparql::query;

        semidet c"past_" = history::past;
        semidet c"last_commit_" = history::last_commit;
        nondet c"log_" = history::log;
        nondet c"diff_" = history::diff;
        semidet c"tags_" = history::tags;
    }
}
