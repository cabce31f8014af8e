// OWL's class expressions as phrases, such as "part of some wheel", in the manner of the Manchester syntax.
// A blank node is read as one only if the phrase says all that the node says.

import { h, joined } from "./dom.js";
import { OWL, RDFS, TYPE } from "./vocabulary.js";

/** @type {Record<string, string>} */
const QUANTIFIERS = {
  someValuesFrom: "some",
  allValuesFrom: "only",
  hasValue: "value",
  hasSelf: "self",
  minCardinality: "min",
  maxCardinality: "max",
  cardinality: "exactly",
  minQualifiedCardinality: "min",
  maxQualifiedCardinality: "max",
  qualifiedCardinality: "exactly",
};
/** @type {Record<string, string>} */
const CONNECTIVES = { intersectionOf: "and", unionOf: "or" };
/** @type {Record<string, string>} */
const OPERATORS = { complementOf: "not", datatypeComplementOf: "not", inverseOf: "inverse", oneOf: "one of" };
const IMPLIED_TYPES = [`${OWL}Restriction`, `${OWL}Class`, `${RDFS}Datatype`];

/** @param {string} word */
const keyword = (word) => h("span", "keyword", word);

/**
 * The values of a node by their names in OWL's namespace, or `null` if it has others.
 * @param {Tree} node
 */
function owlValues(node) {
  /** @type {Map<string, Tree>} */
  const values = new Map();
  for (const child of node.children ?? []) {
    const predicate = child.predicate?.iri ?? "";
    const isImplied = predicate === TYPE && "iri" in child.term && IMPLIED_TYPES.includes(child.term.iri);
    if (child.shape === "annotation" || (isImplied && !child.isMarked)) continue;
    if (!predicate.startsWith(OWL) || values.has(predicate.slice(OWL.length))) return null;
    values.set(predicate.slice(OWL.length), child);
  }
  return node.more ? null : values;
}

/**
 * @param {Tree} node
 * @param {(operand: Tree) => Child} show
 * @returns {Child[] | null}
 */
export function owlPhrase(node, show) {
  const values = owlValues(node);
  if (!values) return null;
  const property = values.get("onProperty");
  const range = values.get("onClass") ?? values.get("onDataRange");
  const [name, operand] = [...values].find(([, value]) => value !== property && value !== range) ?? [];
  if (!name || !operand || values.size !== 1 + Number(Boolean(property)) + Number(Boolean(range))) return null;
  const word = (/** @type {Record<string, string>} */ table) => new Map(Object.entries(table)).get(name);
  const [quantifier, connective, operator] = [QUANTIFIERS, CONNECTIVES, OPERATORS].map(word);
  const isTrue = "text" in operand.term && operand.term.text === "true" && !operand.isMarked && !operand.children;
  if (property && name === "hasSelf" && isTrue && !range) return [show(property), " ", keyword("self")];
  if (property && quantifier)
    return joined([show(property), keyword(quantifier), show(operand), range && show(range)], () => " ");
  if (values.size > 1) return null;
  if (operator) return [keyword(operator), " ", show(operand)];
  const members = operand.shape === "list" && !operand.more && !operand.isMarked ? (operand.children ?? []) : [];
  if (!connective || members.length < 2 || members.some((member) => member.predicate)) return null;
  return joined(members.map(show), () => [" ", keyword(connective), " "]);
}
