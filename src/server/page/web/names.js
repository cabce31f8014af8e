// Short names for IRIs.

import { context } from "./context.js";
import { cut, visible } from "./format.js";
import { OBO, WELL_KNOWN } from "./vocabulary.js";

const LOCAL = "local:/";
/** What SPARQL takes after a prefix without an escape. */
const PLAIN_NAME = /^[\p{L}\d_](?:[\p{L}\d_.-]*[\p{L}\d_-])?$/u;

/** So many namespaces end in one of these that it does not tell them apart. */
const COMMON_FOLDER = /^(ns|voc|vocab|ontology|schema|core|terms|def|v?[\d.]+)[/#]/;

/** @returns {Record<string, string>} */
export const allPrefixes = () => ({ ...WELL_KNOWN, ...context.state.prefixes });

/**
 * @param {string} iri
 * @param {Record<string, string>} prefixes
 */
export function abbreviate(iri, prefixes = allPrefixes()) {
  let best = null;
  for (const [alias, namespace] of Object.entries(prefixes)) {
    const name = iri.startsWith(namespace) ? iri.slice(namespace.length) : "";
    if (PLAIN_NAME.test(name) && !(best && best.name.length < name.length)) best = { alias, namespace, name };
  }
  return best;
}

/**
 * The part that says where a name is from, and the name. A link to a web page stays whole.
 * @param {Iri} term
 * @param {boolean} isVocabulary Whether it is used as a predicate or a class.
 * @returns {[string, string]}
 */
export function split({ iri, isDescribed }, isVocabulary = false) {
  const short = abbreviate(iri);
  if (short) return [`${short.alias}:`, short.name];
  if (iri.startsWith(LOCAL) && iri !== LOCAL) return ["", visible(iri.slice(LOCAL.length))];
  const [, parent, folder, name] = iri.slice(-300).match(/([^/]+\/)([^/#]+\/?[/#])([^/#]+)$/) ?? [];
  if (parent && folder && name && (isDescribed || isVocabulary)) {
    const isVague = COMMON_FOLDER.test(folder) && !parent.includes(".");
    return [visible(isVague ? parent + folder : folder), visible(name)];
  }
  const scheme = iri.match(/^https?:\/\//)?.[0] ?? "";
  return [scheme, visible(cut(iri.slice(scheme.length), 200))];
}

/**
 * @param {Resource} term
 * @param {boolean} isVocabulary
 */
export function shortId(term, isVocabulary = false) {
  return "blank" in term ? `_:${visible(term.blank)}` : split(term, isVocabulary).join("");
}

/**
 * The label, or else the short name.
 * @param {Graph} term
 */
export function nameOf(term, isVocabulary = false) {
  if (term === null) return "the default graph";
  return "iri" in term && term.label ? visible(term.label.text) : shortId(term, isVocabulary);
}

/**
 * Whether a label hides a name that says something else, as with `obo:BFO_0000050`.
 * @param {Resource} term
 */
export function hasHiddenId(term) {
  const letters = (/** @type {string} */ text) => text.toLowerCase().replace(/[\s_-]/g, "");
  return "iri" in term && term.label !== undefined && letters(term.label.text) !== letters(split(term)[1]);
}

/**
 * The IRIs that somebody may mean by typing this.
 * @param {string} text
 */
export function meanings(text) {
  const typed = text.trim().replace(/^<(.*)>$/, "$1");
  if (!typed || /\s/.test(typed)) return [];
  const [, alias = "", name] = typed.match(/^([^:]*):(.*)$/) ?? [];
  const namespace = new Map(Object.entries(allPrefixes())).get(alias);
  const obo = /^[A-Za-z]+[:_]\d+$/.test(typed) ? [OBO + typed.replace(":", "_")] : [];
  return [typed, LOCAL + typed, ...obo, ...(namespace ? [namespace + name] : [])];
}

/**
 * An IRI as a query can have it, or `null` if SPARQL cannot write it.
 * @param {string} iri
 */
export function inSparql(iri) {
  const short = abbreviate(iri, context.state.prefixes);
  if (short) return `${short.alias}:${short.name}`;
  return /[\p{Cc} <>"{}|^`\\]/u.test(iri) ? null : `<${iri}>`;
}
