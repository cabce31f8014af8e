// The URLs of the views. All are relative, so the page works under any path of a proxy.
// An IRI only ever becomes a parameter, so it cannot choose where a link leads.

import { context } from "./context.js";

/** @param {Fields} fields */
export function encode(fields) {
  const parameters = new URLSearchParams();
  for (const [name, value] of Object.entries(fields)) {
    for (const item of [value].flat()) if (item || item === 0) parameters.append(name, String(item));
  }
  return parameters;
}

/**
 * A view in the same past as the present one, unless `fields` has its own `at`.
 * @param {string} view
 * @param {Fields} fields
 */
export function url(view, fields = {}) {
  const query = String(encode({ ...fields, at: "at" in fields ? fields.at : context.at }));
  return `./${view}${query && "?"}${query.replaceAll("%3A", ":").replaceAll("%2F", "/")}`;
}

export const currentView = () => location.pathname.slice(location.pathname.lastIndexOf("/") + 1);

/**
 * The view on the screen, with some parameters changed.
 * @param {Fields} changes
 */
export function here(changes) {
  return url(currentView(), { ...Object.fromEntries(new URLSearchParams(location.search)), ...changes });
}

/**
 * How a parameter names a resource or a graph.
 * @param {Graph} term
 */
export function id(term) {
  if (term === null) return "DEFAULT";
  return "iri" in term ? term.iri : `_:${term.blank}`;
}

/**
 * The opposite of `id`.
 * @param {string} text
 * @returns {Graph}
 */
export function fromId(text) {
  if (text === "DEFAULT") return null;
  return text.startsWith("_:") ? { blank: text.slice(2) } : { iri: text };
}

/** @param {Resource} term */
export const resourceUrl = (term) => url("resource", { iri: id(term) });

/** @param {URLSearchParams} parameters */
export function pageNumber(parameters) {
  const page = Number(parameters.get("page"));
  return Number.isSafeInteger(page) && page > 0 ? page : 1;
}
