// Terms as elements. Every IRI is a link to its own view.

import { fill, h, joined } from "./dom.js";
import { cut, number, visible } from "./format.js";
import { hasHiddenId, nameOf, shortId, split } from "./names.js";
import { id, resourceUrl, url } from "./urls.js";
import { XSD } from "./vocabulary.js";

/** A longer text is folded. */
const LONG_TEXT = 700;
const NUMBER_TYPES = /^(decimal|double|float|(.*I|i)nteger|(unsigned)?(long|int|short|byte))$/i;

/** @typedef {{ isVocabulary?: boolean, showsId?: boolean }} Style */

/**
 * @param {Resource} term
 * @param {Style} style
 */
export function link(term, { isVocabulary = false, showsId = false } = {}) {
  const attributes = { class: "term", href: resourceUrl(term), title: visible(id(term)) };
  if ("blank" in term) return h("a", attributes, h("bdi", "blank", shortId(term)));
  if (!term.label) {
    const [origin, name] = split(term, isVocabulary);
    return h("a", attributes, h("bdi", { dir: "ltr" }, h("span", "origin", origin), name));
  }
  const label = h("a", attributes, h("bdi", { lang: term.label.lang }, nameOf(term)));
  return showsId && hasHiddenId(term) ? h("span", "", label, " ", h("bdi", "id", shortId(term, isVocabulary))) : label;
}

/** @param {Iri} term */
export const predicateLink = (term) => link(term, { isVocabulary: true });

/** @param {Graph} graph */
export function graphLink(graph) {
  if (graph) return link(graph, { isVocabulary: true });
  return h("a", { class: "term", href: url("", { default: true }) }, "default graph");
}

/** @param {Term | null} term */
export function isNumber(term) {
  const datatype = (term && "text" in term && term.datatype) || "";
  return datatype.startsWith(XSD) && NUMBER_TYPES.test(datatype.slice(XSD.length));
}

/**
 * A short text stays in line with the values around it.
 * @param {Literal} literal
 */
function isRightToLeftParagraph({ text, dir }) {
  const first = text.match(/\p{L}/u)?.[0] ?? "";
  return (
    text.length > 60 && (dir ? dir === "rtl" : /[\p{sc=Arab}\p{sc=Hebr}\p{sc=Syrc}\p{sc=Thaa}\p{sc=Nkoo}]/u.test(first))
  );
}

/**
 * The words alone, in their language and direction.
 * @param {Literal} literal
 * @param {Child} [content] In place of the text.
 */
export function words({ text, lang, dir }, content, length = LONG_TEXT) {
  const element = h(
    "bdi",
    { class: text.length > 60 ? "text long" : "text", lang, dir },
    content ?? visible(cut(text, length)),
  );
  if (content === undefined && cut(text, length) !== text) {
    const click = () => {
      fill(element, visible(text)).tabIndex = -1;
      element.focus({ preventScroll: true });
    };
    element.append(" ", h("button", { class: "plain", type: "button", click }, "Show all"));
  }
  return element;
}

/**
 * @param {Literal} literal
 * @param {Child} [content] In place of the text. The datatype is then always named.
 */
export function literalElement(literal, content) {
  const { text, lang, dir, datatype, bytes } = literal;
  const isEvident = content === undefined && ["integer", "decimal", "boolean"].some((name) => datatype === XSD + name);
  return h(
    "span",
    {
      class: isEvident || isNumber(literal) ? "literal number" : "literal",
      dir: isRightToLeftParagraph(literal) && "rtl",
      title: isEvident && shortId({ iri: datatype ?? "" }),
    },
    text.trim() === "" ? h("span", "quiet text", `“${text}”`) : words(literal, content),
    lang && [" ", h("bdi", "suffix", visible(lang), dir && `--${dir}`)],
    datatype && !isEvident && [" ", h("span", "suffix", link({ iri: datatype }, { isVocabulary: true }))],
    bytes && [" ", h("span", "suffix", `the start of ${number(bytes)} bytes`)],
  );
}

/**
 * @param {Term} term
 * @param {Style} style
 * @returns {HTMLElement}
 */
export function termElement(term, style = {}) {
  if ("text" in term) return literalElement(term);
  if (!("triple" in term)) return link(term, style);
  const parts = term.triple.map((part, at) => termElement(part, { isVocabulary: at === 1 }));
  return h(
    "span",
    "triple",
    h("span", "keyword", "« "),
    joined(parts, () => " "),
    h("span", "keyword", " »"),
  );
}

/**
 * The text that a term is shown by.
 * @param {Term} term
 * @returns {string}
 */
export function textOf(term) {
  if ("text" in term) return term.text;
  return "triple" in term ? term.triple.map(textOf).join(" ") : nameOf(term);
}
