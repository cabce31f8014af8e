// One resource: what is said about it, what links to it, and how that came about.

import { ask, languages } from "./api.js";
import { blame, commitItem } from "./commits.js";
import { context, hasHistory, shownCommit } from "./context.js";
import { h, joined } from "./dom.js";
import { compareText, count, number, visible } from "./format.js";
import { icon } from "./icons.js";
import { inSparql, nameOf } from "./names.js";
import { neighbourhood } from "./neighbourhood.js";
import { loadOverview, recentCommits, vocabularyCards } from "./overview.js";
import { blameSwitch, subjectOf } from "./rows.js";
import { graphLink, link, predicateLink, textOf, words } from "./terms.js";
import { treeElement } from "./trees.js";
import { id, url } from "./urls.js";
import { LABEL, OWL, RDFS, TYPE } from "./vocabulary.js";
import { badge, card, copyButton, facts, folded, later, nothing } from "./widgets.js";

const FIRST = [
  TYPE,
  LABEL,
  `${RDFS}subClassOf`,
  `${RDFS}subPropertyOf`,
  `${OWL}equivalentClass`,
  `${RDFS}domain`,
  `${RDFS}range`,
];
const SHOWN = 8;

/**
 * @param {readonly string[]} list
 * @param {string} item
 */
const place = (list, item) => (list.includes(item) ? list.indexOf(item) : list.length);

/** @param {Groups} groups */
function inOrder({ total, groups }) {
  const name = (/** @type {Group} */ { predicate }) => nameOf(predicate, true).replace(/^\S+[:/#]/, "");
  const sorted = groups.toSorted(
    (a, b) => place(FIRST, a.predicate.iri) - place(FIRST, b.predicate.iri) || compareText(name(a), name(b)),
  );
  return { total, groups: sorted };
}

/**
 * Names go before blank nodes, and the reader's languages before others.
 * @param {Row} a
 * @param {Row} b
 */
function byValue({ value: a }, { value: b }) {
  const preferred = ["", ...languages.map((tag) => tag.toLowerCase()), "en"];
  const [first = "", second = ""] = [a, b].map(({ term }) => ("text" in term && term.lang) || "");
  return (
    Number(Boolean(a.shape)) - Number(Boolean(b.shape)) ||
    place(preferred, first) - place(preferred, second) ||
    compareText(first, second) ||
    compareText(textOf(a.term), textOf(b.term))
  );
}

/**
 * Rows that look the same are shown once.
 * @param {Row[]} rows
 * @param {(row: Row) => unknown} looks
 */
const alike = (rows, looks) =>
  [...Map.groupBy(rows, (row) => JSON.stringify(looks(row))).values()].flatMap((same) =>
    same[0] ? [{ row: same[0], same }] : [],
  );

/**
 * @param {Groups} groups
 * @param {(group: Group) => HTMLElement[]} items
 * @param {Fields} pattern
 * @param {string} className
 */
function table({ total, groups }, items, pattern, className) {
  const entries = inOrder({ total, groups }).groups.map((group) => {
    const href = url("triples", { ...pattern, predicate: group.predicate.iri });
    const isCut = group.count > group.rows.length;
    const shown = isCut
      ? [...items(group).slice(0, 2 * SHOWN - 1), h("li", "fold", h("a", { href }, `List all ${number(group.count)}`))]
      : folded(items(group), SHOWN);
    return h(
      "div",
      "",
      h("dt", "", predicateLink(group.predicate), group.count > SHOWN && [" ", badge(group.count)]),
      h("dd", "", h("ul", "", shown)),
    );
  });
  const isCut = groups.reduce((sum, group) => sum + group.count, 0) < total;
  return [
    h("dl", className, entries),
    isCut && nothing("There are more predicates. ", h("a", { href: url("triples", pattern) }, "List all triples")),
  ];
}

/**
 * @param {Answers["resource"]} resource
 * @param {boolean} blames
 * @param {boolean} namesGraphs
 */
function valuesCard({ term, values }, blames, namesGraphs) {
  const items = (/** @type {Group} */ { rows }) =>
    alike(rows.toSorted(byValue), (row) => [row.value, row.commit?.number]).map(({ row, same }) => {
      const graphs =
        namesGraphs &&
        h(
          "span",
          "graphs",
          same.map(({ graph }) => h("span", "pill", graphLink(graph))),
        );
      return h("li", "", h("div", "value", treeElement(row.value)), graphs, blames && blame(row));
    });
  if (values.total === 0)
    return card("Properties", null, nothing(`The store ${context.at ? "said" : "says"} nothing about this resource.`));
  return card(
    ["Properties ", badge(values.total)],
    blameSwitch(blames),
    table(values, items, { subject: id(term), blame: blames }, "properties"),
  );
}

/** @param {Answers["resource"]} resource */
function linksCard({ term, links }) {
  // The axioms that annotate its values are shown with those values.
  const isOwn = (/** @type {Group} */ { predicate, rows }) =>
    predicate.iri === `${OWL}annotatedSource` && rows.every((row) => row.owner);
  const total = links.total - (links.groups.find(isOwn)?.count ?? 0);
  const name = (/** @type {Row} */ row) => nameOf(row.owner ?? row.subject);
  const items = (/** @type {Group} */ { rows }) => {
    const sorted = rows.toSorted((a, b) => compareText(name(a), name(b)));
    return alike(sorted, (row) => [row.owner ?? row.subject, row.via]).map(({ row }) =>
      h("li", "", h("div", "value", subjectOf(row))),
    );
  };
  const groups = links.groups.filter((group) => !isOwn(group));
  return card(
    ["What links here ", badge(total)],
    null,
    total > 0 ? table({ total, groups }, items, { object: id(term) }, "properties incoming") : nothing("Nothing."),
  );
}

/** @param {string} subject */
function historyCard(subject) {
  const list = later(h("div"), async () => {
    const { commits } = await ask("log", { subject, limit: 8, from: shownCommit() });
    return commits.length > 0
      ? h(
          "ol",
          "commits",
          commits.map((commit) => commitItem(commit, { subject })),
        )
      : nothing("No commit in the history changes it.");
  });
  return card("History", h("a", { href: url("history", { subject }) }, "All commits"), list);
}

/**
 * @param {Answers["resource"]} resource
 * @param {Graph[]} graphs
 */
function heading({ term, description, values, links, usesAsPredicate, sizeAsGraph }, graphs) {
  const group = (/** @type {Groups} */ { groups }) => groups.find(({ predicate }) => predicate.iri === TYPE);
  const types = alike(group(values)?.rows ?? [], (row) => row.value.term).flatMap(({ row: { value } }) =>
    "iri" in value.term ? [value.term] : [],
  );
  const [iri, instances] = [id(term), group(links)?.count];
  const query = "iri" in term && inSparql(iri);
  const outside =
    /^https?:\/\//i.test(iri) &&
    h(
      "a",
      {
        class: "plain",
        href: iri,
        rel: "noreferrer",
        target: "_blank",
        title: "Open it on the web",
        "aria-label": "Open it on the web",
      },
      icon("outside"),
    );
  const holder = values.groups[0]?.rows[0];
  return h(
    "div",
    "heading",
    types.length > 0 &&
      h(
        "p",
        "kind",
        joined(
          types.slice(0, 12).map((type) => link(type, { isVocabulary: true })),
          () => ", ",
        ),
      ),
    h(
      "h1",
      "",
      h(
        "bdi",
        { lang: "iri" in term && term.label?.lang },
        nameOf(term, usesAsPredicate > 0 || sizeAsGraph !== null || Boolean(instances)),
      ),
    ),
    h("p", "address", h("bdi", { dir: "ltr" }, visible(iri)), copyButton(iri, "Copy the IRI"), outside),
    description && h("p", "lead", words(description, undefined, 360)),
    facts(
      holder?.owner && ["Part of ", subjectOf(holder)],
      graphs.length > 0 && [
        "In ",
        joined(graphs.slice(0, 5).map(graphLink), () => ", "),
        graphs.length > 5 && " and others",
      ],
      instances && h("a", { href: url("triples", { predicate: TYPE, object: iri }) }, count(instances, "instance")),
      usesAsPredicate > 0 &&
        h("a", { href: url("triples", { predicate: iri }) }, `Predicate of ${count(usesAsPredicate, "triple")}`),
      sizeAsGraph !== null &&
        h("a", { href: url("triples", { graph: iri }) }, `Graph of ${count(sizeAsGraph, "triple")}`),
      query &&
        h(
          "a",
          { href: url("query", { query: `SELECT ?property ?value {\n  ${query} ?property ?value\n}` }) },
          "Query it",
        ),
    ),
  );
}

/** @type {View} */
export async function resourceView(parameters) {
  const blames = parameters.has("blame") && hasHistory();
  const resource = await ask("resource", { iri: parameters.get("iri"), blame: blames });
  const graphs = alike(
    resource.values.groups.flatMap((group) => group.rows),
    (row) => row.graph,
  ).map(({ row }) => row.graph);
  const picture = neighbourhood(resource.term, inOrder(resource.values), inOrder(resource.links));
  const [iri, isGraph] = [id(resource.term), resource.sizeAsGraph !== null];
  // Often nothing is said about a graph, and then only its content is of interest.
  const isDescribed = !isGraph || resource.values.total > 0;
  const cards = h(
    "div",
    "stack",
    isGraph && vocabularyCards(await loadOverview(iri), iri),
    isDescribed && valuesCard(resource, blames, graphs.length > 1),
    picture && card("Neighbourhood", null, picture),
    (isDescribed || resource.links.total > 0) && linksCard(resource),
  );
  const commits = hasHistory() && [isGraph && recentCommits(iri), isDescribed && historyCard(iri)];
  const content = h("div", "", heading(resource, graphs), h("div", "columns", cards, h("aside", "stack", commits)));
  return { title: nameOf(resource.term), content };
}
