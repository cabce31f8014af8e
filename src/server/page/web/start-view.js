// The start. It also shows the default graph, which has no IRI and so no view as a resource.

import { context, hasHistory, mayEdit, shownCommit } from "./context.js";
import { h } from "./dom.js";
import { number } from "./format.js";
import { graphsCard, loadOverview, recentCommits, vocabularyCards } from "./overview.js";
import { id, url } from "./urls.js";
import { card, copyButton } from "./widgets.js";

function howToLoad() {
  const { isWritable, hasTokens } = context.access;
  const server = isWritable ? new URL(".", location.href).href.replace(/\/$/, "") : "DB";
  const command = `tripledger load ${server} data.ttl${isWritable && hasTokens ? " --token-file FILE" : ""}`;
  const update = 'INSERT DATA {\n  <milkmaid> a <Painting> ;\n    rdfs:label "The Milkmaid"@en .\n}';
  return card(
    "Load something",
    null,
    h(
      "div",
      "stack padded",
      h(
        "p",
        "",
        "Run this command on a file or a URL in Turtle, RDF/XML, JSON-LD or another RDF format, and then reload this page.",
      ),
      h("div", "command", h("code", "", command), copyButton(command, "Copy the command")),
      !isWritable &&
        h("p", "quiet", "DB is the store’s directory. If the store is a replica, load into its primary instead."),
      mayEdit() &&
        h("p", "", "Or ", h("a", { href: url("query", { query: update }) }, "write your first triples"), " here."),
    ),
  );
}

/** @type {View} */
export async function startView(parameters) {
  const graph = parameters.has("default") ? id(null) : null;
  const overview = await loadOverview(graph);
  const { triples, graphs, classes, predicates } = overview;
  const commits = hasHistory() && shownCommit() > 0 && recentCommits(graph);
  if (triples === 0 && !graph) {
    const title = context.at ? "The store was empty then" : "This store is empty";
    return { title, content: h("div", "alone", h("h1", "", title), !context.at && howToLoad(), commits) };
  }
  const title = graph ? "The default graph" : "Overview";
  const total = (/** @type {number} */ size, /** @type {string} */ noun, plural = `${noun}s`) => [
    h("strong", "", number(size)),
    " ",
    size === 1 ? noun : plural,
  ];
  const totals = [
    h("a", { href: url("triples", { graph }) }, total(triples, "triple")),
    !graph && total(graphs.total, "graph"),
    total(classes.total, "class", "classes"),
    total(predicates.total, "predicate"),
    !graph && hasHistory() && h("a", { href: url("history") }, total(shownCommit(), "commit")),
  ];
  const items = totals.map((it) => it && h("li", "", it));
  const heading = h("div", "heading", h("h1", "", title), h("ul", "totals", items));
  const cards = h("div", "stack", vocabularyCards(overview, graph), !graph && graphsCard(overview));
  return { title, content: h("div", "", heading, h("div", "columns", cards, h("aside", "", commits))) };
}
