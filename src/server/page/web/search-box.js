// The search box in the header, which suggests resources while one types. The key / leads to it.

import { ask } from "./api.js";
import { h } from "./dom.js";
import { icon } from "./icons.js";
import { meanings, nameOf, shortId } from "./names.js";
import { go } from "./router.js";
import { suggestions } from "./suggestions.js";
import { currentView, resourceUrl, url } from "./urls.js";
import { submitting } from "./widgets.js";

const PAUSE = 150;

export function searchBox() {
  const label = "Search labels, or paste an IRI";
  const input = h("input", {
    type: "search",
    role: "combobox",
    "aria-expanded": "false",
    "aria-label": label,
    placeholder: label,
    autocomplete: "off",
    spellcheck: "false",
  });
  const list = suggestions(input);
  let request = new AbortController();
  let timer = 0;
  let shownUrl = "";

  function stop() {
    clearTimeout(timer);
    request.abort();
    request = new AbortController();
  }

  async function suggest() {
    const fields = { q: input.value, iri: meanings(input.value), limit: 8 };
    // Without suggestions the box still works, and the view of the search tells what is wrong.
    const answer = await ask("search", fields, { signal: request.signal }).catch(() => null);
    if (!answer || document.activeElement !== input) return;
    const items = answer.results.map(({ term }) => ({
      content: [h("bdi", "", nameOf(term)), h("bdi", "id", shortId(term))],
      choose: () => go(resourceUrl(term)),
    }));
    list.show(items);
  }

  input.addEventListener("input", () => {
    stop();
    if (input.value.trim()) timer = window.setTimeout(suggest, PAUSE);
    else list.show([]);
  });
  input.addEventListener("keydown", list.handle);
  addEventListener("keydown", (event) => {
    const isTyping = event.target instanceof Element && event.target.closest("input, textarea, select, dialog");
    if (event.key !== "/" || isTyping || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    input.focus();
    input.select();
  });

  function search() {
    stop();
    list.show([]);
    if (input.value.trim()) go(url("search", { q: input.value.trim() }));
  }

  /** Empties the box once for each new URL, unless that is a search. */
  function reset() {
    if (shownUrl === location.href) return;
    shownUrl = location.href;
    input.value = currentView() === "search" ? (new URLSearchParams(location.search).get("q") ?? "") : "";
  }

  const element = h(
    "form",
    { class: "search", role: "search", ...submitting(search) },
    icon("search"),
    input,
    h("kbd", { "aria-hidden": "true" }, "/"),
    list.element,
  );
  return { element, reset };
}
