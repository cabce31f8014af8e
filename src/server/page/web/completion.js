// What could stand at the caret: prefixes, the store's classes and predicates, variables and keywords.

import { ask } from "./api.js";
import { context } from "./context.js";
import { number } from "./format.js";
import { abbreviate, allPrefixes, inSparql, nameOf, split } from "./names.js";
import { FUNCTIONS, isMeaningful, KEYWORDS, tokenize } from "./tokens.js";

const MOST = 40;
const GOALS =
  "rdf rdf_has rdf_graph rdfs_subclass_of rdfs_individual_of optional exists bind aggregate aggregate_group".split(" ");

/**
 * `declaration` must be put at the start of the text. `keys` are further texts by which it is found.
 * @typedef {{ text: string, detail: string, keys?: string[], declaration?: string, isClass?: boolean }} Completion
 * @typedef {{ term: Iri, count: number, isClass: boolean }} Entry
 */

/** @type {Entry[]} */
let vocabulary = [];

export async function loadVocabulary() {
  const overview = await ask("overview", { limit: 2000 });
  const entries = (/** @type {Ranking<Iri>} */ { top }, /** @type {boolean} */ isClass) =>
    top.map((it) => ({ ...it, isClass }));
  vocabulary = [...entries(overview.predicates, false), ...entries(overview.classes, true)];
  return overview;
}

/**
 * An IRI as a term of sparqlprog.
 * @param {string} iri
 */
export function inRules(iri) {
  const short = abbreviate(iri, context.state.prefixes);
  const atom = (/** @type {string} */ text) => (/^[a-z]\w*$/.test(text) ? text : `'${text.replaceAll("'", "''")}'`);
  return short ? `${atom(short.alias)}:${atom(short.name)}` : inSparql(iri) && atom(iri);
}

/**
 * The prefixes that the text declares itself.
 * @param {import("./tokens.js").Token[]} tokens
 */
function declared(tokens) {
  const found = tokens.flatMap((token, at) => {
    const [alias, iri] = [tokens[at + 1], tokens[at + 2]];
    const isDeclaration = token.text.toUpperCase() === "PREFIX" && alias?.kind === "name" && iri?.kind === "iri";
    return isDeclaration ? [[alias.text.slice(0, -1), iri.text.slice(1, -1)]] : [];
  });
  return /** @type {Record<string, string>} */ (Object.fromEntries(found));
}

/**
 * How a text can write prefixes and IRIs.
 * @param {string} whole
 * @param {Language} language
 */
function spelling(whole, language) {
  const own = declared(tokenize(whole, language).filter(isMeaningful));
  const usable = { ...context.state.prefixes, ...own };
  const prefixes = language === "sparql" ? { ...allPrefixes(), ...own } : usable;
  const declaration = (/** @type {string} */ alias) =>
    Object.hasOwn(usable, alias) ? undefined : `PREFIX ${alias}: <${prefixes[alias]}>\n`;
  const write = (/** @type {string} */ iri) => {
    const short = abbreviate(iri, prefixes);
    if (language === "rules") return { text: inRules(iri), alias: short?.alias };
    if (!short) return { text: inSparql(iri) && `<${iri}>` };
    return { text: `${short.alias}:${short.name}`, alias: short.alias, declaration: declaration(short.alias) };
  };
  return { prefixes, declaration, write };
}

/**
 * @param {ReturnType<typeof spelling>} spelling
 * @returns {Completion[]}
 */
function names({ prefixes, declaration, write }) {
  const aliases = Object.entries(prefixes).map(([alias, detail]) => ({
    text: `${alias}:`,
    detail,
    declaration: declaration(alias),
  }));
  const terms = vocabulary.flatMap(({ term, count, isClass }) => {
    const [{ text, alias, declaration }, label] = [write(term.iri), term.label?.text];
    const keys = [`<${term.iri}`, split(term, true)[1], ...(label ? [label, `${alias}:${label}`] : [])];
    const detail = `${label ? `${label} · ` : ""}${isClass ? "class" : "predicate"} · ${number(count)}`;
    return text ? [{ text, detail, keys, isClass, declaration }] : [];
  });
  return [...aliases, ...terms];
}

/**
 * Resources whose labels have what is typed. An ontology has many classes and predicates that no triple uses as such.
 * @param {string} typed An underscore stands for a space.
 * @param {string} whole
 * @param {Language} language
 * @param {AbortSignal} signal
 * @returns {Promise<Completion[]>}
 */
export async function completeByLabel(typed, whole, language, signal) {
  const [, wanted, words] = typed.match(/^(?:([^:]*):)?([\p{L}\d_-]{3,})$/u) ?? [];
  if (!words) return [];
  const { results } = await ask("search", { q: words.replaceAll("_", " "), limit: MOST }, { signal });
  const { write } = spelling(whole, language);
  return results.flatMap(({ term }) => {
    const { text, alias, declaration } = "iri" in term ? write(term.iri) : {};
    return text && (wanted === undefined || wanted === alias) ? [{ text, detail: nameOf(term), declaration }] : [];
  });
}

/**
 * @param {string} before The text before the caret.
 * @param {string} whole
 * @param {Language} language
 * @param {boolean} isAsked Whether the reader has asked for completions, and is not just typing.
 * @returns {{ typed: string, completions: Completion[], mayBeLabel?: boolean }}
 */
export function complete(before, whole, language, isAsked) {
  const tokens = tokenize(before, language);
  const last = tokens.at(-1);
  const openIri = language === "sparql" ? before.slice(-300).match(/<[a-z][^\s<>"]*$/i)?.[0] : undefined;
  const typed =
    openIri ??
    (last && /^(word|keyword|function|name|variable)$/.test(last.kind) ? last.text : before.endsWith("?") ? "?" : "");
  const isInText = !openIri && last && /^(comment|string|number)$/.test(last.kind);
  if (isInText || (!isAsked && typed.length < 2 && typed !== "?")) return { typed, completions: [] };
  const earlier = tokens.filter((token) => isMeaningful(token) && token.start < before.length - typed.length);
  const previous = earlier.findLast((token) => token.text !== ",")?.text ?? "";
  const all = tokenize(whole, language).filter(isMeaningful);
  const plain = (/** @type {string[]} */ texts, /** @type {string} */ detail) =>
    [...new Set(texts)].map((text) => ({ text, detail }));
  const variables = all.filter(({ kind, start }) => kind === "variable" && start !== last?.start);
  /** @type {Completion[]} */
  let candidates = plain(
    variables.map(({ text }) => text),
    "variable",
  );
  if (previous.toUpperCase() === "PREFIX") {
    candidates = Object.entries(allPrefixes()).map(([alias, iri]) => ({ text: `${alias}: <${iri}>`, detail: "" }));
  } else if (last?.kind !== "variable" && typed !== "?") {
    const words =
      language === "sparql" ? [...plain(KEYWORDS, "keyword"), ...plain(FUNCTIONS, "function")] : plain(GOALS, "goal");
    const known = names(spelling(whole, language));
    candidates = typed ? [...words, ...known] : known.filter(({ isClass }) => isClass !== undefined);
  }
  const wantsClass = previous === "a" || previous === "rdf:type";
  const fold = (/** @type {string} */ text) => text.toLowerCase().replace(/[\s_']/g, "");
  const wanted = fold(typed);
  const ranked = candidates.flatMap((it) => {
    const keys = [it.text, ...(it.keys ?? [])].map(fold);
    const rank = keys[0]?.startsWith(wanted)
      ? 0
      : keys.some((key) => key.startsWith(wanted))
        ? 1
        : wanted.length > 2 && keys.slice(2).some((key) => key.includes(wanted))
          ? 2
          : -1;
    return rank < 0 || it.text === typed ? [] : [{ it, rank: rank + (Boolean(it.isClass) === wantsClass ? 0 : 3) }];
  });
  // Somebody who has typed a whole word wants Enter to start a new line.
  const isWhole = !isAsked && !typed.endsWith(":") && candidates.some(({ text }) => fold(text) === wanted);
  if (isWhole) return { typed, completions: [] };
  const best = ranked.sort((a, b) => a.rank - b.rank).slice(0, MOST);
  const mayBeLabel = last?.kind !== "variable" && previous.toUpperCase() !== "PREFIX";
  return { typed, completions: best.map(({ it }) => it), mayBeLabel };
}
