// Asks who makes a commit, unless the token says so.

import { context } from "./context.js";
import { h } from "./dom.js";
import { recall, remember } from "./storage.js";
import { field } from "./widgets.js";

export function authorField() {
  const input = h("input", { value: recall("author"), placeholder: "Your name", autocomplete: "name" });
  input.addEventListener("change", () => remember("author", input.value.trim(), "device"));
  const isNamed = context.access.name !== null;
  return { element: !isNamed && field("Author", input), value: () => (isNamed ? null : input.value.trim()) };
}
