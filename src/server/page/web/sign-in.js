// Asks for a token, and forgets it again.

import { ask, Failure } from "./api.js";
import { context } from "./context.js";
import { h } from "./dom.js";
import { visible } from "./format.js";
import { icon } from "./icons.js";
import { refresh } from "./router.js";
import { recall, remember } from "./storage.js";
import { action, dialog, field, submitting } from "./widgets.js";

function form() {
  const input = h("input", { type: "password", autocomplete: "current-password", autofocus: true });
  const lasts = h("input", { type: "checkbox" });
  const signIn = async () => {
    const token = input.value.trim();
    const { isKnown } = await ask("access", { at: null }, { token });
    if (!isKnown) throw new Failure(401, "The server does not know this token.");
    remember("token", token, lasts.checked ? "device" : "tab");
    await refresh();
  };
  const button = action("Sign in", signIn, "primary");
  const enter = (/** @type {KeyboardEvent} */ event) => event.key === "Enter" && button.click();
  return h(
    "form",
    { class: "stack", keydown: enter, ...submitting(() => {}) },
    field("Token", input),
    h("label", "check", lasts, "Remember it on this device, and not only in this tab"),
    h("div", "buttons", button),
  );
}

function signOut() {
  remember("token", "");
  return refresh();
}

/** What a reader sees who may not read. */
export function lockedPage() {
  const reason = recall("token")
    ? "The server no longer knows your token."
    : "This store can be read only with a token.";
  // A public server lets in those who have no token, but not those who have a wrong one.
  const without = recall("token") && action("Forget the old token", signOut);
  return {
    title: "Sign in",
    content: h("div", "alone", h("h1", "", "Sign in"), h("p", "quiet", reason), form(), without),
  };
}

export function openSignIn() {
  dialog("Sign in", h("p", "quiet", "Whoever runs this server can give you a token."), form());
}

export function accountButton() {
  const { mayRead, mayWrite, isWritable, hasTokens, isKnown, name } = context.access;
  if (!mayRead) return null;
  if (!isKnown) {
    if (!isWritable) return h("span", { class: "pill", title: "This server takes no changes" }, "read-only");
    return hasTokens && h("button", { type: "button", click: openSignIn }, "Sign in");
  }
  const may = mayWrite
    ? "You may read and write."
    : isWritable
      ? "Your token may only read."
      : "This server is read-only.";
  const click = () =>
    dialog(
      name ? `Signed in as ${visible(name)}` : "Signed in",
      h("p", "", may),
      h("div", "buttons", recall("token") && action("Sign out", signOut)),
    );
  return h(
    "button",
    { type: "button", class: "account", click },
    icon("person"),
    h("bdi", "", visible(name ?? "Signed in")),
  );
}
