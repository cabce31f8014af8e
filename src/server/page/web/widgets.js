// Small parts that several views have.

import { Failure, isCancelled } from "./api.js";
import { fill, h, joined } from "./dom.js";
import { number, visible } from "./format.js";
import { icon } from "./icons.js";

/**
 * @param {Child} title
 * @param {Child} extra It stands at the other end of the title's line.
 * @param {Child[]} content
 */
export function card(title, extra, ...content) {
  return h("section", "card", h("header", "", h("h2", "", title), extra), content);
}

/** @param {number} value */
export const badge = (value) => h("span", "badge", number(value));

/** @param {Child[]} content */
export const nothing = (...content) => h("p", "nothing", content);

/** @param {Child[]} items */
export const facts = (...items) =>
  h(
    "p",
    "facts",
    joined(items, () => h("span", "dot", " · ")),
  );

/** @param {string[]} texts */
export const warnings = (texts) => texts.map((text) => h("p", "notice warning", sentence(text)));

/**
 * The server's messages start in lower case, and have no full stop.
 * @param {string} text
 */
export function sentence(text) {
  const capital = text.replace(/^[a-z]+(?=:? )/, (word) => word.charAt(0).toUpperCase() + word.slice(1));
  const parts = visible(capital.replace(/[\w`)]$/, "$&.")).split(/`([^`]+)`/);
  return parts.map((part, at) => (at % 2 === 1 ? h("code", "", part) : part));
}

/** @param {unknown} error */
export function problem(error) {
  // A fault of the page's own must not pass for an answer of the server.
  if (!(error instanceof Failure)) reportError(error);
  const text = sentence(error instanceof Error ? error.message : String(error));
  return h("div", { class: "notice error", role: "alert" }, h("p", "", text));
}

/**
 * A link that shows only a picture. Without a URL it is greyed out.
 * @param {Parameters<typeof icon>[0]} name
 * @param {string} label
 * @param {string | false} href
 * @param {string} [keep] With this name for it, the reader stays at the link after following it.
 */
export function iconLink(name, label, href, keep) {
  if (!href) return h("span", "button", icon(name));
  return h("a", { class: "button", href, title: label, "aria-label": label, "data-keep": keep }, icon(name));
}

/**
 * Fills an element when its content has come. If the view is left before that, the element stays
 * busy, which tells the router not to show the view again as it is.
 * @template {HTMLElement} E
 * @param {E} element
 * @param {() => Promise<Child>} load
 * @param {() => void} [then]
 */
export function later(element, load, then) {
  element.setAttribute("aria-busy", "true");
  const show = (/** @type {Child} */ content) => {
    fill(element, content).removeAttribute("aria-busy");
    then?.();
  };
  load().then(show, (error) => isCancelled(error) || show(problem(error)));
  return element;
}

/**
 * A button that waits for its work, and shows a failure after itself.
 * @param {Child} label
 * @param {() => Promise<unknown>} work
 */
export function action(label, work, className = "") {
  /** @type {HTMLElement | undefined} */
  let failure;
  // A disabled button would lose the focus.
  const click = async () => {
    if (button.ariaDisabled) return;
    button.ariaDisabled = "true";
    failure?.remove();
    try {
      await work();
    } catch (error) {
      if (!isCancelled(error)) {
        failure = problem(error);
        button.after(failure);
      }
    }
    button.ariaDisabled = null;
  };
  const button = h("button", { type: "button", class: className, click }, label);
  return button;
}

/**
 * @param {number} page
 * @param {number} size
 * @param {number} total
 * @param {(page: number) => string} href
 */
export function pager(page, size, total, href) {
  const last = Math.max(1, Math.ceil(total / size));
  const step = (/** @type {number} */ to, /** @type {string} */ name, /** @type {Child} */ label = name) => {
    const isThere = to !== page && to >= 1 && to <= last;
    return h(
      isThere ? "a" : "span",
      { class: "button", href: isThere && href(to), "data-keep": name, "aria-label": isThere && `${name} page` },
      label,
    );
  };
  const range = page > last ? "none" : `${number((page - 1) * size + 1)}–${number(Math.min(total, page * size))}`;
  return (
    (last > 1 || page > 1) &&
    h("nav", { class: "pager", "aria-label": "Pages" }, h("span", "quiet", `${range} of ${number(total)}`), [
      step(1, "First"),
      step(page - 1, "Previous", icon("left")),
      step(page + 1, "Next", icon("right")),
      step(last, "Last"),
    ])
  );
}

/**
 * Shows the first items of a list, and a button for the rest.
 * @param {HTMLElement[]} items
 * @param {number} first
 * @param {"li" | "div"} tag
 */
export function folded(items, first, tag = "li") {
  if (items.length <= first + 2) return items;
  const click = () => {
    const rest = items.slice(first);
    holder.replaceWith(...rest);
    rest[0]?.setAttribute("tabindex", "-1");
    rest[0]?.focus({ preventScroll: true });
  };
  const holder = h(
    tag,
    "fold",
    h("button", { class: "plain", type: "button", click }, `Show ${number(items.length - first)} more`),
  );
  return [...items.slice(0, first), holder];
}

/**
 * @param {string} label
 * @param {HTMLElement} input
 */
export const field = (label, input) => h("label", "field", h("span", "", label), input);

/**
 * @param {string} text
 * @param {string} label
 */
export function copyButton(text, label) {
  const said = h("span", { role: "status" });
  const copy = async () => {
    await navigator.clipboard.writeText(text);
    said.textContent = "Copied";
    setTimeout(() => fill(said), 1500);
  };
  // Browsers offer the clipboard only over HTTPS and on localhost.
  return (
    isSecureContext &&
    h("button", { class: "plain", type: "button", title: label, "aria-label": label, click: copy }, icon("copy"), said)
  );
}

/**
 * Opens a modal dialog, which is removed when it closes.
 * @param {string} title
 * @param {Child[]} content
 * @returns {HTMLDialogElement}
 */
export function dialog(title, ...content) {
  const close = h(
    "button",
    { class: "plain", type: "button", "aria-label": "Close", click: () => element.close() },
    icon("close"),
  );
  /** @type {HTMLDialogElement} */
  const element = h(
    "dialog",
    { "aria-label": title, close: () => element.remove() },
    h("header", "", h("h2", "", title), close),
    content,
  );
  document.body.append(element);
  element.showModal();
  return element;
}

/** @param {() => unknown} work */
export const submitting = (work) => ({
  submit: (/** @type {Event} */ event) => {
    event.preventDefault();
    work();
  },
});
