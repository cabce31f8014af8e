// What the store or one graph holds, and what has happened to it lately.

import { ask } from "./api.js";
import { commitItem } from "./commits.js";
import { shownCommit } from "./context.js";
import { h } from "./dom.js";
import { count, number } from "./format.js";
import { graphLink, link } from "./terms.js";
import { id, url } from "./urls.js";
import { TYPE } from "./vocabulary.js";
import { badge, card, folded, later, nothing } from "./widgets.js";

const SHOWN = 10;
const SENT = 200;

/** @param {string | null} graph */
export const loadOverview = (graph) => ask("overview", { graph, limit: SENT });

/**
 * @template T
 * @param {string} title
 * @param {Ranking<T>} ranking
 * @param {(term: T) => Child} name
 * @param {(term: T) => Fields} pattern The triples that are counted.
 */
function rankingCard(title, { total, top }, name, pattern) {
  const most = top[0]?.count || 1;
  const items = top.map(({ term, count: size }) => {
    const bar = h("span", "meter");
    bar.style.setProperty("--share", String(size / most));
    const triples = h(
      "a",
      { class: "count", href: url("triples", pattern(term)), title: `List ${count(size, "triple")}` },
      number(size),
      bar,
    );
    return h("li", "", h("span", "name", name(term)), triples);
  });
  if (total > top.length) items.push(h("li", "quiet", `and ${number(total - top.length)} smaller ones`));
  return card(
    [title, " ", badge(total)],
    null,
    total > 0 ? h("ol", "ranking", folded(items, SHOWN)) : nothing("None."),
  );
}

/** @param {string | null} graph */
export function recentCommits(graph) {
  const list = later(h("div"), async () => {
    const { commits, next } = await ask("log", { limit: 6, graph, from: shownCommit() });
    const none = nothing(next === null ? "None." : "None lately.");
    return commits.length > 0
      ? h(
          "ol",
          "commits",
          commits.map((commit) => commitItem(commit)),
        )
      : none;
  });
  return card(
    graph ? "Commits to this graph" : "Recent commits",
    h("a", { href: url("history", { graph }) }, "All history"),
    list,
  );
}

/**
 * @param {Answers["overview"]} overview
 * @param {string | null} graph
 */
export function vocabularyCards({ classes, predicates }, graph) {
  const name = (/** @type {Iri} */ iri) => link(iri, { isVocabulary: true, showsId: true });
  return h(
    "div",
    "pair",
    rankingCard("Classes", classes, name, ({ iri }) => ({ predicate: TYPE, object: iri, graph })),
    rankingCard("Predicates", predicates, name, ({ iri }) => ({ predicate: iri, graph })),
  );
}

/** @param {Answers["overview"]} overview */
export const graphsCard = ({ graphs }) => rankingCard("Graphs", graphs, graphLink, (it) => ({ graph: id(it) }));
