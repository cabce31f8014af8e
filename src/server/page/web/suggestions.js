// A list of suggestions under a text field, which keeps the focus while the arrow keys move in the list.

import { fill, h, uniqueId } from "./dom.js";

/** @typedef {{ content: Child, choose: () => void }} Suggestion */

/** @param {HTMLInputElement | HTMLTextAreaElement} input */
export function suggestions(input) {
  const element = h("ul", {
    class: "suggestions",
    role: "listbox",
    id: uniqueId(),
    "aria-label": "Suggestions",
    hidden: true,
    tabindex: -1,
  });
  /** @type {Suggestion[]} */
  let items = [];
  let [active, shown] = [-1, 0];

  /** @param {number} at */
  function activate(at) {
    active = at;
    for (const [place, option] of [...element.children].entries()) option.ariaSelected = String(place === at);
    const option = element.children[at];
    if (option) input.setAttribute("aria-activedescendant", option.id);
    else input.removeAttribute("aria-activedescendant");
    if (option) element.scrollTop = Math.max(0, (at + 1) * option.clientHeight + 8 - element.clientHeight);
  }

  /**
   * @param {Suggestion[]} given
   * @param {number} first The one that Enter would choose, or -1 for none.
   */
  function show(given, first = -1) {
    items = given;
    shown += 1;
    const options = items.map((item) =>
      h("li", { role: "option", id: uniqueId(), click: () => choose(item) }, item.content),
    );
    fill(element, options).hidden = items.length === 0;
    if (input.role === "combobox") input.ariaExpanded = String(!element.hidden);
    activate(element.hidden ? -1 : first);
  }

  /** Gives a function that adds to the list, unless that has been closed or replaced by then. */
  function extender() {
    const then = shown;
    return (/** @type {Suggestion[]} */ more, /** @type {number} */ first) => {
      if (then === shown) show([...items, ...more], active < 0 ? first : active);
    };
  }

  /** @param {Suggestion} item */
  function choose(item) {
    show([]);
    item.choose();
  }

  /**
   * Returns whether the key was meant for the list.
   * @param {KeyboardEvent} event
   */
  function handle(event) {
    if (element.hidden || event.isComposing || event.ctrlKey || event.metaKey) return false;
    const item = items[active];
    if (event.key === "ArrowDown") activate((active + 1) % items.length);
    else if (event.key === "ArrowUp") activate((active <= 0 ? items.length : active) - 1);
    else if (event.key === "Escape") show([]);
    else if (item && (event.key === "Enter" || (event.key === "Tab" && !event.shiftKey))) choose(item);
    else return false;
    event.preventDefault();
    return true;
  }

  input.setAttribute("aria-controls", element.id);
  input.setAttribute("aria-autocomplete", "list");
  input.addEventListener("blur", () => show([]));
  element.addEventListener("mousedown", (event) => event.preventDefault());
  return { element, show, extender, handle };
}
