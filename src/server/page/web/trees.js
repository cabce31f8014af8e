// A value with its nested blank nodes, its list members and its annotations.

import { h, joined } from "./dom.js";
import { number } from "./format.js";
import { owlPhrase } from "./owl.js";
import { predicateLink, termElement } from "./terms.js";
import { leadsToVocabulary, OWL } from "./vocabulary.js";

/** A list with more members than this has a line for each. */
const SHORT_LIST = 6;

/** @param {Tree} node */
const isAnnotation = (node) => node.shape === "annotation";

/**
 * @param {Tree} node
 * @param {Child} content
 */
const marked = (node, content) => (node.isMarked ? h("mark", node.shape ? "tree" : "", content) : content);

/** @param {Tree} node */
const more = (node) => node.more !== undefined && h("div", "quiet", `and ${number(node.more)} more`);

/**
 * @param {Tree[]} values
 * @param {string} className
 */
function properties(values, className) {
  const entries = values.map((value, at) => {
    const isRepeated = values[at - 1]?.predicate?.iri === value.predicate?.iri;
    return [
      !isRepeated && h("dt", "", value.predicate && predicateLink(value.predicate)),
      h("dd", "", treeElement(value)),
    ];
  });
  return h("dl", className, entries);
}

/**
 * @param {Tree} node
 * @param {Tree[]} members
 */
function list(node, members) {
  const types = members.filter((member) => member.predicate);
  const items = members.filter((member) => !member.predicate);
  const type = types.some((it) => it.isMarked) && properties(types, "nested");
  const isShort = items.length <= SHORT_LIST && items.every((it) => !("text" in it.term) && phraseOrTerm(it));
  if (!isShort)
    return [
      type,
      h(
        "ol",
        "list",
        items.map((item) => h("li", "", treeElement(item))),
      ),
      more(node),
    ];
  const isChain = node.predicate?.iri === `${OWL}propertyChainAxiom`;
  const separator = () => h("span", "keyword", isChain ? " ∘ " : ", ");
  const line = joined(items.map(operand), separator);
  return [type, isChain ? line : [h("span", "keyword", "( "), line, h("span", "keyword", " )")]];
}

/**
 * Whether it fits on a line.
 * @param {Tree} node
 */
const phraseOrTerm = (node) => !node.shape || (node.shape === "nested" && owlPhrase(node, () => "") !== null);

/**
 * A part of a phrase.
 * @param {Tree} node
 * @returns {Child}
 */
function operand(node) {
  const needsBrackets = node.shape === "nested" && phraseOrTerm(node);
  return needsBrackets ? [h("span", "keyword", "("), treeElement(node), h("span", "keyword", ")")] : treeElement(node);
}

/**
 * @param {Tree} node
 * @param {Child} [head] In place of the term.
 * @returns {Child}
 */
export function treeElement(node, head) {
  const own = (node.children ?? []).filter((child) => !isAnnotation(child));
  const annotations = (node.children ?? []).filter(isAnnotation);
  const value = () => {
    if (node.shape === "list") return list(node, own);
    if (node.shape !== "nested") return termElement(node.term, { isVocabulary: leadsToVocabulary(node.predicate) });
    if (own.length === 0) return h("span", "quiet", "a blank node");
    return owlPhrase(node, operand) ?? [properties(own, "nested"), more(node)];
  };
  const notes = annotations.map((it) => marked(it, properties(it.children ?? [], "annotation")));
  return marked(node, [head ?? value(), notes]);
}
