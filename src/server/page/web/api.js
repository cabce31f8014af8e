// Requests to the server, with the token and the past state that apply.

import { context } from "./context.js";
import { recall } from "./storage.js";
import { encode } from "./urls.js";

export class Failure extends Error {
  /**
   * @param {number} status It is 0 if no answer came.
   * @param {string} message
   */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** @param {unknown} error */
export const isCancelled = (error) => error instanceof DOMException && error.name === "AbortError";

let reads = new AbortController();

/** Stops every read that is under way, which also stops the server's work on it. */
export function cancelReads() {
  reads.abort();
  reads = new AbortController();
}

/**
 * @typedef {object} Options
 * @property {boolean} [isPost]
 * @property {boolean} [isWrite] A write is not cancelled when the view changes.
 * @property {AbortSignal} [signal]
 * @property {string} [ifMatch]
 * @property {string} [token] In place of the one that the page remembers.
 */

/**
 * @param {string} path
 * @param {Fields} fields
 * @param {Options} options
 */
export async function send(path, fields, { isWrite, isPost = isWrite, signal, ifMatch, token = recall("token") } = {}) {
  const headers = new Headers();
  // A header is bytes, and the server compares those of UTF-8.
  if (token) headers.set("Authorization", `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}`);
  if (ifMatch) headers.set("If-Match", `"${ifMatch}"`);
  const form = encode({ at: isWrite ? null : context.state.at, ...fields });
  const signals = isWrite ? [] : [reads.signal, ...(signal ? [signal] : [])];
  const options = { headers, signal: AbortSignal.any(signals), ...(isPost && { method: "POST", body: form }) };
  const response = await fetch(isPost ? path : `${path}?${form}`, options).catch((error) => {
    const doubt = isWrite ? " The history will tell whether the change was committed." : "";
    throw isCancelled(error) ? error : new Failure(0, `The server does not answer.${doubt}`);
  });
  if (!response.ok) throw new Failure(response.status, (await response.text()).trim() || response.statusText);
  return response;
}

/** Labels are chosen by these, the best first. */
export const languages = [...new Set(navigator.languages.flatMap((tag) => [tag, tag.replace(/-.*/, "")]))];

/**
 * @template {keyof Answers} Route
 * @param {Route} route
 * @param {Fields} fields
 * @param {Options} options
 * @returns {Promise<Answers[Route] & { warnings: string[] }>}
 */
export async function ask(route, fields = {}, options = {}) {
  const response = await send(`page/${route}`, { lang: languages, ...fields }, options);
  return Object.assign(await response.json(), { warnings: warningsOf(response) });
}

/** @param {Response} response */
export function warningsOf(response) {
  const text = response.headers.get("Tripledger-Warning");
  return text ? [decodeURIComponent(text)] : [];
}
