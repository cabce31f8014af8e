// Shows the view that the URL names. A view that is left is kept, so that going back finds it as it was.

import { ask, cancelReads, isCancelled } from "./api.js";
import { context } from "./context.js";
import { fill, h } from "./dom.js";
import { currentView } from "./urls.js";

const MOST_KEPT = 12;

export const main = h("main", { tabindex: -1 });

/**
 * @typedef {object} Site
 * @property {Record<string, View>} views
 * @property {(error: unknown) => Page} failed
 * @property {() => Page} locked
 * @property {() => void} moved Is called when the URL or the context has changed.
 */

/** @type {Site} */
let site;
/** @type {Map<string, { page: Page, head: number, scroll: number }>} */
const kept = new Map();
/** The entry of the browser's history that is on the screen. */
let shown = "";
let visits = 0;

const newEntry = () => `${Date.now()}.${Math.random()}`;

/** @param {URLSearchParams} parameters */
async function build(parameters) {
  const at = parameters.get("at") ?? "";
  try {
    context.access = await ask("access", { at: null });
    if (!context.access.mayRead) return site.locked();
    context.state = await ask("state", { at });
  } catch (error) {
    // The banner must not go on naming the state that was shown before.
    context.state = { ...context.state, at: undefined, commit: undefined };
    throw error;
  } finally {
    context.at = at;
  }
  const known = kept.get(history.state);
  if (known?.head === context.state.head && !known.page.content.querySelector("[aria-busy]")) return known.page;
  const view = site.views[currentView()];
  if (!view) throw new Error("There is no such view.");
  site.moved();
  return view(parameters);
}

/** @param {string} [keep] Names the control that was used, if the reader should stay at it. */
async function show(keep) {
  visits += 1;
  const [visit, left, isFirst] = [visits, kept.get(shown), visits === 1];
  if (left) left.scroll = scrollY;
  cancelReads();
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  main.setAttribute("aria-busy", "true");
  let isSound = true;
  const page = await build(new URLSearchParams(location.search)).catch((error) => {
    isSound = false;
    return isCancelled(error) ? null : site.failed(error);
  });
  if (!page || visit !== visits) return;
  shown = history.state;
  const scroll = keep ? scrollY : (kept.get(shown)?.scroll ?? 0);
  kept.delete(shown);
  if (isSound) kept.set(shown, { page, head: context.state.head, scroll });
  for (const entry of [...kept.keys()].slice(0, -MOST_KEPT)) kept.delete(entry);
  site.moved();
  document.title = `${page.title}${context.at && ` (at ${context.at})`} · tripledger`;
  fill(main, page.content).removeAttribute("aria-busy");
  scrollTo(0, scroll);
  const control = keep ? document.querySelector(`[data-keep="${keep}"]:not(span)`) : page.focus;
  if (control instanceof HTMLElement) control.focus({ preventScroll: true });
  else if (!isFirst) main.focus({ preventScroll: true });
}

/**
 * @param {string} href
 * @param {string} [keep] As for the attribute `data-keep`.
 */
export function go(href, keep) {
  const isSame = new URL(href, location.href).href === location.href;
  history[isSame ? "replaceState" : "pushState"](newEntry(), "", href);
  return show(keep);
}

/** Builds the view again, as after a change of the token. */
export function refresh() {
  kept.clear();
  return show();
}

/**
 * Gives the view on the screen another URL, after it has changed itself to match.
 * @param {string} href
 * @param {"pushState" | "replaceState"} how
 */
export function record(href, how) {
  const view = kept.get(shown);
  kept.delete(shown);
  shown = newEntry();
  history[new URL(href, location.href).href === location.href ? "replaceState" : how](shown, "", href);
  if (view) kept.set(shown, view);
  site.moved();
}

/** @param {MouseEvent} event */
function follow(event) {
  const anchor = event.target instanceof Element ? event.target.closest("a") : null;
  const href = anchor?.getAttribute("href");
  const isModified = event.button !== 0 || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey;
  if (!href?.startsWith("./") || isModified || event.defaultPrevented) return;
  event.preventDefault();
  go(href, anchor?.dataset.keep);
}

/** @param {Site} given */
export function start(given) {
  site = given;
  history.scrollRestoration = "manual";
  history.replaceState(newEntry(), "");
  addEventListener("click", follow);
  addEventListener("popstate", () => show());
  return show();
}
