// Shows what an update would change, and commits it only if the store is still as it was then.

import { ask, Failure, send } from "./api.js";
import { authorField } from "./author.js";
import { context } from "./context.js";
import { changesElement } from "./diff.js";
import { fill, h } from "./dom.js";
import { go } from "./router.js";
import { openSignIn } from "./sign-in.js";
import { here, url } from "./urls.js";
import { action, card, field, nothing, warnings } from "./widgets.js";

const STALE = "The store has changed since this preview, so nothing was committed.";

/** Why no update can be made, if so. */
function obstacle() {
  const { mayWrite, isWritable, isKnown } = context.access;
  if (!isWritable) return ["This server is read-only, so it takes no updates."];
  if (!mayWrite)
    return isKnown
      ? ["Your token may only read."]
      : ["An update needs a token. ", h("button", { type: "button", click: openSignIn }, "Sign in")];
  return context.at
    ? ["The past cannot be changed. ", h("a", { href: here({ at: null }) }, "Back to the present")]
    : null;
}

/** @param {unknown} error */
const isStale = (error) => error instanceof Failure && error.status === 412;

/**
 * @param {Question} question
 * @param {AbortSignal} signal
 * @param {() => void} again Makes a new preview.
 */
export async function preview({ query: update, entailment }, signal, again) {
  const reason = obstacle();
  if (reason) return h("p", "notice warning", reason);
  const changes = await ask("preview", { update, entailment }, { isPost: true, signal });
  if (changes.size.graphCount === 0)
    return [warnings(changes.warnings), card("Preview", null, nothing("This update would change nothing."))];
  const [message, author, ifMatch] = [h("input", { placeholder: changes.summary }), authorField(), changes.state];

  async function commit() {
    try {
      const response = await send(
        "sparql",
        { update, entailment, message: message.value.trim(), author: author.value() },
        { isWrite: true, ifMatch },
      );
      const id = response.headers.get("Tripledger-Commit");
      fill(
        form,
        h(
          "p",
          { class: "notice", role: "status" },
          id ? `This was committed as commit ${id}.` : "The update has been made.",
        ),
      );
      if (id && context.state.oldest !== null) await go(url("commit", { id }));
    } catch (error) {
      if (!isStale(error)) throw error;
      const retry = h("button", { type: "button", click: again }, "Preview again");
      fill(form, h("div", { class: "notice warning spread", role: "alert" }, h("p", "", STALE), retry));
      retry.focus();
    }
  }

  const form = h(
    "div",
    "filters padded",
    field("Message", message),
    author.element,
    h("div", "buttons", action("Commit", commit, "primary")),
  );
  const load = (/** @type {Fields} */ page) =>
    ask("preview", { update, entailment, ...page }, { isPost: true, ifMatch }).catch((error) => {
      throw isStale(error) ? new Failure(412, STALE) : error;
    });
  return [
    warnings(changes.warnings),
    card("Preview", h("span", "quiet", "Nothing has been committed yet."), form),
    changesElement(changes, load),
  ];
}
