// The resources whose labels have some words.

import { ask } from "./api.js";
import { h } from "./dom.js";
import { count, number, visible } from "./format.js";
import { meanings, nameOf } from "./names.js";
import { link, words } from "./terms.js";
import { here } from "./urls.js";
import { nothing } from "./widgets.js";

const LIMITS = [50, 500];

/** @param {SearchResult} result */
function item({ term, matched, types, description }) {
  const isOther = matched && visible(matched.text) !== nameOf(term);
  return h(
    "li",
    "",
    h(
      "div",
      "found",
      link(term, { showsId: true }),
      types.map((type) => h("span", "pill", link(type, { isVocabulary: true }))),
    ),
    isOther && h("p", "quiet", "also called ", words(matched)),
    description && h("p", "excerpt", words(description)),
  );
}

/** @type {View} */
export async function searchView(parameters) {
  const q = parameters.get("q") ?? "";
  const limit = LIMITS[Number(parameters.has("more"))];
  const { results, labels } = await ask("search", { q, iri: meanings(q), limit });
  const isCut = results.length === limit && labels > results.length;
  const summary = isCut
    ? `The best ${results.length} of ${number(labels)} labels that match.`
    : `${count(results.length, "resource")}.`;
  const none =
    "No label has all these words. The search looks at labels, names, titles and synonyms, and takes an IRI or a prefixed name too.";
  const content = h(
    "div",
    "narrow",
    h(
      "div",
      "heading",
      h("p", "kind", "Search"),
      h("h1", "", h("bdi", "", visible(q))),
      results.length > 0 && h("p", "quiet", summary),
    ),
    h("div", "card", results.length > 0 ? h("ol", "results", results.map(item)) : nothing(none)),
    isCut &&
      !parameters.has("more") &&
      h("p", "more", h("a", { class: "button", href: here({ more: true }), "data-keep": "more" }, "Show more")),
  );
  return { title: `Search for ${q}`, content };
}
