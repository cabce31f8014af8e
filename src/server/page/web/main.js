// Puts the page together.

import { Failure } from "./api.js";
import { context } from "./context.js";
import { commitView, compareView } from "./diff-view.js";
import { append, h } from "./dom.js";
import { header, updateHeader } from "./header.js";
import { historyView } from "./history-view.js";
import { queryView } from "./query-view.js";
import { resourceView } from "./resource-view.js";
import { main, refresh, start } from "./router.js";
import { searchView } from "./search-view.js";
import { lockedPage } from "./sign-in.js";
import { startView } from "./start-view.js";
import { triplesView } from "./triples-view.js";
import { here } from "./urls.js";
import { action, problem } from "./widgets.js";

/** @type {Record<number, string>} */
const FAILURES = {
  0: "No answer",
  400: "That cannot be shown",
  404: "Not found",
  410: "That part of the history has been pruned",
  503: "The server is busy",
  504: "That takes too long",
};

/** @param {unknown} error */
function failed(error) {
  const title = (error instanceof Failure && FAILURES[error.status]) || "Something went wrong";
  const present = context.at && h("a", { class: "button", href: here({ at: null }) }, "Back to the present");
  return {
    title,
    content: h(
      "div",
      "alone",
      h("h1", "", title),
      problem(error),
      h("div", "buttons", action("Try again", refresh), present),
    ),
  };
}

const views = {
  "": startView,
  search: searchView,
  resource: resourceView,
  triples: triplesView,
  query: queryView,
  history: historyView,
  commit: commitView,
  compare: compareView,
};
const skip = h("button", { class: "skip", type: "button", click: () => main.focus() }, "Skip to the content");
append(document.body, skip, header, main);
start({ views, failed, locked: lockedPage, moved: updateHeader });
