// The changes to one resource, with the old and the new values side by side.

import { h } from "./dom.js";
import { count, visible } from "./format.js";
import { link, literalElement, predicateLink, textOf } from "./terms.js";
import { treeElement } from "./trees.js";
import { folded, nothing } from "./widgets.js";
import { markWords } from "./words.js";

const SHOWN = 12;

/**
 * What a tree is on one side. Where it has changed, the parts that the other side lacks are marked.
 * @param {Tree} node
 * @param {"added" | "removed"} own
 * @returns {Tree}
 */
function side(node, own) {
  if (node.status !== "changed") return node;
  const children = (node.children ?? []).filter(({ status }) => !status || status === "changed" || status === own);
  return { ...node, children: children.map((child) => ({ ...side(child, own), isMarked: child.status === own })) };
}

/**
 * Puts each removed value of one predicate beside the added one that most likely replaces it.
 * @param {Tree[]} values
 * @returns {[Tree | undefined, Tree | undefined][]}
 */
function pairs(values) {
  const having = (/** @type {Tree["status"]} */ status) => values.filter((value) => value.status === status);
  const isOnlyPair = having("removed").length === 1 && having("added").length === 1;
  const kind = (/** @type {Tree} */ { term }) => ("text" in term && !isOnlyPair ? `@${term.lang ?? ""}` : "");
  const [removed, added] = [Map.groupBy(having("removed"), kind), Map.groupBy(having("added"), kind)];
  /** @type {[Tree | undefined, Tree | undefined][]} */
  const all = [];
  for (const key of new Set([...removed.keys(), ...added.keys()])) {
    const [before = [], after = []] = [removed.get(key), added.get(key)];
    for (let at = 0; at < Math.max(before.length, after.length); at += 1) all.push([before[at], after[at]]);
  }
  for (const value of [...having("changed"), ...having(undefined)])
    all.push([side(value, "removed"), side(value, "added")]);
  return all;
}

/**
 * @param {Tree | undefined} node
 * @param {"del" | "ins"} tag
 * @param {Child} [head] In place of its term.
 */
function cell(node, tag, head) {
  if (!node) return h("div", "side absent");
  const value = h("div", "value", treeElement(node, head));
  return h(node.status ? tag : "div", node.status === "changed" ? "side partly" : "side", value);
}

/**
 * Two terms of which one replaces the other, written so that the difference shows.
 * @param {Term} before
 * @param {Term} after
 * @returns {Child[]}
 */
function contrasted(before, after) {
  if ("text" in before && "text" in after) {
    const words =
      before.text === after.text ? [before.text, after.text].map(visible) : markWords(before.text, after.text);
    return words ? [literalElement(before, words[0]), literalElement(after, words[1])] : [];
  }
  if (textOf(before) !== textOf(after)) return [];
  return [before, after].map((term) =>
    "iri" in term ? [link(term), " ", h("bdi", "id", visible(term.iri))] : undefined,
  );
}

/**
 * @param {Tree} subject
 * @param {[Tree | undefined, Tree | undefined]} pair
 */
function line({ status }, [before, after]) {
  if (status !== "changed") return h("div", "line", before ? cell(before, "del") : cell(after, "ins"));
  const heads = before?.status === "removed" && after ? contrasted(before.term, after.term) : [];
  return h("div", "line sides", cell(before, "del", heads[0]), cell(after, "ins", heads[1]));
}

/** @param {ChangedSubject} change */
export function subjectCard({ node, leftOut }) {
  const groups = Map.groupBy(node.children ?? [], (value) => value.predicate?.iri).values();
  const rows = [...groups].map((values) => {
    const predicate = values[0]?.predicate;
    return h(
      "div",
      "",
      h("dt", "", predicate && predicateLink(predicate)),
      h(
        "dd",
        "",
        folded(
          pairs(values).map((pair) => line(node, pair)),
          SHOWN,
          "div",
        ),
      ),
    );
  });
  const name = node.shape
    ? h("span", "quiet", "A blank node")
    : ("iri" in node.term || "blank" in node.term) && link(node.term, { showsId: true, isVocabulary: true });
  const hidden = leftOut + (node.more ?? 0);
  return h(
    "article",
    "card change",
    h("header", "", h("h3", "", name), h("span", `status ${node.status}`, node.status)),
    h("dl", "", rows),
    hidden > 0 && nothing(`${count(hidden, "more value differs", "more values differ")}.`),
  );
}
