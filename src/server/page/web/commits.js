// Commits as elements.

import { tagsOf } from "./context.js";
import { h } from "./dom.js";
import { ago, cut, fullTime, number, visible } from "./format.js";
import { icon } from "./icons.js";
import { nameOf } from "./names.js";
import { graphLink } from "./terms.js";
import { url } from "./urls.js";
import { facts, iconLink } from "./widgets.js";

/**
 * The first line of the message, or else what the commit did.
 * @param {Commit} commit
 */
export function title({ message, tagChanges, size }) {
  const line = message?.trim().split("\n", 1)[0];
  if (line) return visible(cut(line, 160));
  const tags = Object.entries(tagChanges).map(([name, to]) =>
    to === null ? `Remove the tag ${name}` : `Tag commit ${to} as ${name}`,
  );
  return cut(tags.join("; ") || effect(size), 160);
}

/** @param {Size} size */
function effect({ graphs, graphCount }) {
  const [first] = graphs;
  if (!first) return "Change the store’s settings";
  if (graphCount > 1) return `Change ${number(graphCount)} graphs`;
  return `${first.isCreated ? "Create" : first.isDropped ? "Drop" : "Change"} ${nameOf(first.graph, true)}`;
}

/** @param {Commit} commit */
export const headline = (commit) => h("bdi", commit.message?.trim() ? "headline" : "headline unsaid", title(commit));

/**
 * Each name has a colour of its own, so that a list can be scanned for one author.
 * @param {string} name
 */
function avatar(name) {
  const characters = [...name.trim()];
  const element = h("span", { class: "avatar", "aria-hidden": "true" }, characters[0]?.toUpperCase());
  const hash = characters.reduce((sum, character) => (sum * 31 + (character.codePointAt(0) ?? 0)) % 3607, 7);
  element.style.setProperty("--hue", String(hash % 360));
  return element;
}

/** @param {Commit} commit */
export function author({ author: name }) {
  return (
    name &&
    h(
      "a",
      { class: "author", href: url("history", { author: name }) },
      avatar(name),
      h("bdi", "", visible(cut(name, 60))),
    )
  );
}

/** @param {Commit} commit */
export const time = (commit) => h("time", { title: fullTime(commit.time) }, ago(commit.time));

/** @param {number} commit */
export function tags(commit) {
  return tagsOf(commit).map((name) => [
    " ",
    h("a", { class: "tag", href: url("", { at: name }), title: "Browse the store at this tag" }, icon("tag"), name),
  ]);
}

/** @param {{ added: number, removed: number }} size */
export function amounts({ added, removed }) {
  const title = `Triples: ${number(added)} added, ${number(removed)} removed`;
  return (
    added + removed > 0 &&
    h(
      "span",
      { class: "amounts", title },
      added > 0 && h("span", "added", `+${number(added)}`),
      " ",
      removed > 0 && h("span", "removed", `−${number(removed)}`),
    )
  );
}

/**
 * @param {Commit} commit
 * @param {{ subject?: string | null, isWide?: boolean }} options With a `subject`, the link shows only the changes to that.
 */
export function commitItem(commit, { subject, isWide = false } = {}) {
  const { size } = commit;
  const others = size.graphCount - size.graphs.length;
  const graphs = isWide
    ? [...size.graphs.map(({ graph }) => graphLink(graph)), others > 0 && `${number(others)} more`]
    : [];
  const link = h("a", { class: "message", href: url("commit", { id: commit.number, subject }) }, headline(commit));
  const about = [h("span", "serial", `#${commit.number}`), author(commit), time(commit), ...graphs];
  const browse =
    isWide && iconLink("clock", `Browse the store at commit ${commit.number}`, url("", { at: commit.number }));
  return h("li", "commit", h("div", "", link, tags(commit.number)), facts(...about), !subject && amounts(size), browse);
}

/**
 * Who is behind a value.
 * @param {Row} row
 */
export function blame({ commit, subject, owner }) {
  if (!commit) return h("div", "blame quiet", "not in the history");
  const about = owner ?? subject;
  const href = url("commit", { id: commit.number, subject: "iri" in about ? about.iri : null });
  return h(
    "div",
    "blame",
    h("a", { class: "message", href, title: title(commit) }, headline(commit)),
    facts(author(commit), time(commit)),
  );
}
