// Which commits the history shows: as the URL says it, and as a form.

import { ask, Failure } from "./api.js";
import { append, h } from "./dom.js";
import { nameOf } from "./names.js";
import { go } from "./router.js";
import { fromId, here, id, url } from "./urls.js";
import { field, submitting } from "./widgets.js";

/** @typedef {ReturnType<typeof filterOf>} Filter */

/** @param {URLSearchParams} parameters */
export function filterOf(parameters) {
  const text = (/** @type {string} */ name) => parameters.get(name) || null;
  const time = (/** @type {string | null} */ given) => {
    if (given && Number.isNaN(Date.parse(given))) throw new Failure(400, `“${given}” is not a time.`);
    return given ? Math.max(0, Date.parse(given)) : null;
  };
  const [since, until] = [time(text("since")), time(text("until"))];
  return { graph: text("graph"), author: text("author"), subject: text("subject"), since, until };
}

/**
 * A field for a day, or for a time if the timeline has chosen a part of a day.
 * @param {string} label
 * @param {number | null} time
 */
function timeField(label, time) {
  const local = time === null ? "" : new Date(time - 60_000 * new Date(time).getTimezoneOffset()).toISOString();
  const isDay = time === null || local.includes("T00:00:00");
  const input = h("input", {
    type: isDay ? "date" : "datetime-local",
    step: 1,
    value: local.slice(0, isDay ? 10 : 19),
  });
  // With a time of day, a date is read in the reader's time zone.
  const value = () => input.value && new Date(input.value + (isDay ? "T00:00" : "")).toJSON()?.replace(".000", "");
  return { element: field(label, input), value };
}

/**
 * @param {Filter} filter
 * @param {HTMLDataListElement} authors
 */
export function filterForm(filter, authors) {
  const author = h("input", { value: filter.author, list: authors.id, placeholder: "Anyone", autocomplete: "off" });
  const option = (/** @type {Graph} */ it) =>
    h("option", { value: id(it), selected: id(it) === filter.graph }, nameOf(it, true));
  const graph = h("select", "", h("option", { value: "" }, "All graphs"), filter.graph && option(fromId(filter.graph)));
  const [since, until] = [timeField("From", filter.since), timeField("Before", filter.until)];
  const apply = () => {
    const chosen = { author: author.value.trim(), graph: graph.value, since: since.value(), until: until.value() };
    go(here({ ...chosen, from: null }), "filter");
  };
  const offer = (/** @type {Answers["overview"]} */ { graphs }) => {
    const others = graphs.top.filter(({ term }) => id(term) !== filter.graph).map(({ term }) => option(term));
    append(graph, others);
  };
  // Without the list of graphs, the other filters still work.
  ask("overview", { limit: 500, at: null, only: "graphs" }).then(offer, () => {});
  const clear =
    Object.values(filter).some((value) => value !== null) && h("a", { class: "button", href: url("history") }, "Clear");
  const fields = [field("Author", author), authors, field("Graph", graph), since.element, until.element];
  const buttons = h("div", "buttons", h("button", { "data-keep": "filter" }, "Filter"), clear);
  return h("form", { class: "filters", ...submitting(apply) }, fields, buttons);
}
