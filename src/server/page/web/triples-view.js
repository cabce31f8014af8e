// The triples that match a pattern, a page at a time: all links to a resource, the instances of a
// class, the uses of a predicate, or a graph.

import { ask } from "./api.js";
import { blame } from "./commits.js";
import { hasHistory } from "./context.js";
import { h } from "./dom.js";
import { count } from "./format.js";
import { icon } from "./icons.js";
import { nameOf } from "./names.js";
import { blameSwitch, subjectOf } from "./rows.js";
import { graphLink, link, predicateLink } from "./terms.js";
import { treeElement } from "./trees.js";
import { here, pageNumber } from "./urls.js";
import { TYPE } from "./vocabulary.js";
import { card, nothing, pager } from "./widgets.js";

const PAGE = 100;

/** @param {Answers["triples"]["pattern"]} pattern */
function titleOf([subject, predicate, object]) {
  if (subject) return `Values of ${nameOf(subject)}`;
  const isType = predicate && "iri" in predicate && predicate.iri === TYPE;
  if (object) return isType ? `Instances of ${nameOf(object, true)}` : `Links to ${nameOf(object)}`;
  return predicate ? `Uses of ${nameOf(predicate, true)}` : "Triples";
}

/**
 * @param {string} name
 * @param {Child} term
 */
function condition(name, term) {
  const drop = h(
    "a",
    {
      class: "plain",
      href: here({ [name]: null, page: null }),
      "aria-label": `Allow any ${name}`,
      title: `Allow any ${name}`,
    },
    icon("close"),
  );
  return h("span", "condition", h("span", "quiet", name), term, drop);
}

/** @type {View} */
export async function triplesView(parameters) {
  const names = ["subject", "predicate", "object", "graph"];
  const [page, graph, blames] = [
    pageNumber(parameters),
    parameters.get("graph"),
    parameters.has("blame") && hasHistory(),
  ];
  const fields = Object.fromEntries(names.map((name) => [name, parameters.get(name)]));
  const {
    total,
    pattern,
    graph: graphName,
    rows,
  } = await ask("triples", {
    ...fields,
    offset: (page - 1) * PAGE,
    limit: PAGE,
    blame: blames,
  });
  /** @type {[string, (row: Row) => Child][]} */
  const all = [
    ["Subject", subjectOf],
    ["Predicate", ({ value }) => value.predicate && predicateLink(value.predicate)],
    ["Object", ({ value }) => treeElement(value)],
    ["Graph", (row) => graphLink(row.graph)],
    ["Commit", blame],
  ];
  const isFixed = [...pattern, graph, !blames];
  const columns = all.filter((_, at) => !isFixed[at]);
  const table = h(
    "table",
    "",
    h(
      "thead",
      "",
      h(
        "tr",
        "",
        columns.map(([name]) => h("th", { scope: "col" }, name)),
      ),
    ),
    h(
      "tbody",
      "",
      rows.map((row) =>
        h(
          "tr",
          "",
          columns.map(([, cell]) => h("td", "", cell(row))),
        ),
      ),
    ),
  );
  const conditions = [
    ...pattern.map((term, at) => term && condition(names[at] ?? "", link(term, { isVocabulary: at === 1 }))),
    graph && condition("graph", graphLink(graphName)),
  ];
  const pages = () => pager(page, PAGE, total, (to) => here({ page: to > 1 && to }));
  const title = titleOf(pattern) + (graph ? ` in ${nameOf(graphName, true)}` : "");
  const bottom = pages();
  // The pager at the bottom leads to the top of the next page.
  if (bottom) for (const step of bottom.querySelectorAll("a")) step.removeAttribute("data-keep");
  const content = h(
    "div",
    "",
    h("div", "heading", h("h1", "", h("bdi", "", title)), h("div", "buttons", conditions)),
    card(
      count(total, "triple"),
      h("div", "buttons", total > 0 && blameSwitch(blames), pages()),
      rows.length > 0 ? h("div", "scroll", table) : nothing("Nothing matches."),
      bottom && h("footer", "", bottom),
    ),
  );
  return { title, content };
}
