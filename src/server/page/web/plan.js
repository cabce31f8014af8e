// How the server would answer: the plan of a query, or the SPARQL that rules compile to.

import { ask, send } from "./api.js";
import { fill, h } from "./dom.js";
import { visible } from "./format.js";
import { inSparql } from "./names.js";
import { tokenize } from "./tokens.js";
import { resourceUrl, url } from "./urls.js";
import { action, card } from "./widgets.js";

/** @param {string} line */
function step(line) {
  const [, text = line, figures] = line.match(/^(.*?)( {2}[([][^<>"]*[)\]])$/) ?? [];
  const parts = text.split(/(<[^\s<>]+>|\?\w+)/).map((part, at) => {
    if (at % 2 === 0) return visible(part);
    const iri = part.slice(1, -1);
    return part.startsWith("?")
      ? h("span", "variable", part)
      : h("a", { href: resourceUrl({ iri }) }, visible(inSparql(iri) ?? part));
  });
  return h("div", "", parts, h("span", "comment", figures));
}

/**
 * @param {Fields} fields
 * @param {AbortSignal} signal
 */
export async function planCard(fields, signal) {
  const steps = async (/** @type {boolean} */ analyze) => {
    const { plan } = await ask("plan", { ...fields, analyze }, { isPost: true, signal });
    return plan.trimEnd().split("\n").map(step);
  };
  const listing = h("div", "listing", await steps(false));
  const measure = action("Run it, and measure each step", async () => fill(listing, await steps(true)));
  return card("Plan", h("div", "buttons", measure), listing);
}

/**
 * @param {Fields} fields
 * @param {AbortSignal} signal
 */
export async function compiledCard(fields, signal) {
  const query = await (await send("rules", { ...fields, compile: true }, { isPost: true, signal })).text();
  const tokens = tokenize(query.trimEnd(), "sparql").map(({ kind, text }) => h("span", kind, visible(text)));
  return card(
    "As SPARQL",
    h("a", { href: url("query", { query, show: "plan" }) }, "Open it, with its plan"),
    h("div", "listing", tokens),
  );
}
