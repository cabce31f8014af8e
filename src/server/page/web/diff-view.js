// A commit, and the difference between any two states.

import { ask } from "./api.js";
import { author, headline, tags, title } from "./commits.js";
import { context, mayEdit, shownCommit } from "./context.js";
import { changesElement } from "./diff.js";
import { h, uniqueId } from "./dom.js";
import { fullTime, visible } from "./format.js";
import { icon } from "./icons.js";
import { go } from "./router.js";
import { graphLink, link } from "./terms.js";
import { confirmUndo } from "./undo.js";
import { fromId, here, id, url } from "./urls.js";
import { facts, field, iconLink, later, submitting } from "./widgets.js";

/**
 * @param {URLSearchParams} parameters
 * @param {Fields} states
 */
async function difference(parameters, states) {
  const [subject, graph] = [parameters.get("subject"), parameters.get("graph")];
  const status = parameters.get("status");
  const fields = { ...states, subject, graph, status, at: null };
  const [first, [name]] = await Promise.all([
    ask("diff", fields),
    subject ? ask("names", { iri: subject, at: null }) : [],
  ]);
  // A tag or HEAD may have moved by the time of the next page.
  const load = (/** @type {Fields} */ page) => ask("diff", { ...fields, from: first.from, to: first.to, ...page });
  const all = h("a", { href: here({ subject: null, graph: null }) }, "Show all changes");
  const note =
    (name || graph) &&
    h(
      "p",
      "notice",
      "Only the changes ",
      name && ["to ", link(name), " "],
      graph && ["in ", graphLink(fromId(graph)), " "],
      "are shown. ",
      all,
    );
  const tab = (/** @type {string | null} */ it, /** @type {string} */ label) =>
    h("a", { href: here({ status: it }), "aria-current": it === status && "true", "data-keep": `status-${it}` }, label);
  const isMixed = first.size.graphs.some((it) => !it.isCreated && !it.isDropped);
  const isLong = status !== null || (isMixed && (first.next !== null || first.subjects.length > 5));
  const choices = [tab(null, "All"), tab("changed", "Changed"), tab("added", "Added"), tab("removed", "Removed")];
  const tabs = isLong && h("nav", { class: "tabs", "aria-label": "Resources" }, choices);
  const changes = changesElement(first, load, {
    only: (it) => here({ graph: id(it) }),
    isFiltered: Boolean(note),
    status,
    tabs,
  });
  return { first, content: h("div", "stack", note, changes) };
}

/** @type {View} */
export async function commitView(parameters) {
  const { first, content } = await difference(parameters, { to: parameters.get("id") || shownCommit() });
  const { commit, to } = first;
  if (!commit) throw new Error("The server has not described the commit.");
  const { head, oldest } = context.state;
  const steps = [
    iconLink("left", "The commit before", to - 1 > (oldest ?? 0) && url("commit", { id: to - 1 }), "before"),
    iconLink("right", "The commit after", to < head && url("commit", { id: to + 1 }), "after"),
  ];
  const message = commit.message?.trim() ?? "";
  // The headline has the first line, unless that is too long for it.
  const body = visible(message).startsWith(title(commit))
    ? visible(message).slice(title(commit).length).trim()
    : visible(message);
  const heading = h(
    "div",
    "heading",
    h(
      "div",
      "spread",
      h("p", "kind", `Commit ${to}`),
      h(
        "div",
        "buttons",
        steps,
        h("a", { class: "button", href: url("", { at: to }) }, icon("clock"), "Browse this state"),
        mayEdit() && h("button", { type: "button", click: () => confirmUndo(commit) }, icon("undo"), "Undo"),
      ),
    ),
    h("h1", "", headline(commit), tags(to)),
    body && h("p", { class: "lead text", dir: "auto" }, body),
    facts(author(commit), fullTime(commit.time)),
  );
  return { title: `${title(commit)} · commit ${to}`, content: h("div", "", heading, content) };
}

/** @type {View} */
export async function compareView(parameters) {
  const { oldest, tags: tagged } = context.state;
  const from = parameters.get("from") || String(Math.max(oldest ?? 0, shownCommit() - 1));
  const to = parameters.get("to") || String(shownCommit());
  const names = h(
    "datalist",
    { id: uniqueId() },
    ["HEAD", ...Object.keys(tagged)].map((value) => h("option", { value })),
  );
  const input = (/** @type {string} */ value) =>
    h("input", {
      value,
      list: names.id,
      required: true,
      autocomplete: "off",
      placeholder: "A commit, a tag or a date",
    });
  const [first, second] = [input(from), input(to)];
  const form = h(
    "form",
    {
      class: "filters",
      ...submitting(() => go(here({ from: first.value.trim(), to: second.value.trim() }), "compare")),
    },
    [field("From", first), field("To", second), names],
    h(
      "div",
      "buttons",
      h("button", { class: "primary", "data-keep": "compare" }, "Compare"),
      h("a", { class: "button", href: here({ from: to, to: from }), "data-keep": "swap" }, "Swap"),
    ),
  );
  const changes = later(h("div"), async () => {
    const { first: ends, content } = await difference(parameters, { from, to });
    const state = (/** @type {number} */ commit) =>
      commit === 0
        ? "the empty store"
        : [h("a", { href: url("commit", { id: commit }) }, `commit ${commit}`), tags(commit)];
    return h("div", "stack", h("p", "", "From ", state(ends.from), " to ", state(ends.to)), content);
  });
  return {
    title: `From ${from} to ${to}`,
    content: h("div", "stack", h("div", "heading", h("h1", "", "Compare two states")), form, changes),
  };
}
