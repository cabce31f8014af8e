// Takes a commit back, after a confirmation.

import { ask, Failure } from "./api.js";
import { authorField } from "./author.js";
import { amounts, headline } from "./commits.js";
import { fill, h } from "./dom.js";
import { go } from "./router.js";
import { url } from "./urls.js";
import { action, dialog, field, sentence } from "./widgets.js";

/** @param {Commit} commit */
export function confirmUndo(commit) {
  const message = h("input", { value: `Undo commit ${commit.number}` });
  const [author, outcome] = [authorField(), h("div", { class: "stack", "aria-live": "polite" })];
  const cancel = h("button", { type: "button", autofocus: true, click: () => element.close() }, "Cancel");
  const buttons = h("div", "buttons");

  /** @param {boolean} force */
  async function undo(force) {
    try {
      const done = await ask(
        "undo",
        { commit: commit.number, force, message: message.value, author: author.value() },
        { isWrite: true },
      );
      if (done.commit === null) fill(outcome, h("p", "notice", "There was nothing left to undo."));
      else await go(url("commit", { id: done.commit }));
    } catch (error) {
      if (!(error instanceof Failure && error.status === 409)) throw error;
      const effect = "If you undo it anyway, each triple that it changed becomes present or absent, as it was before.";
      fill(outcome, h("div", "notice warning", h("p", "", sentence(error.message)), h("p", "", effect)));
      fill(
        buttons,
        cancel,
        action("Undo anyway", () => undo(true), "danger"),
      );
      cancel.focus();
    }
  }

  fill(
    buttons,
    cancel,
    action("Undo the commit", () => undo(false), "danger"),
  );
  const element = dialog(
    `Undo commit ${commit.number}?`,
    h(
      "div",
      "stack",
      h("div", "moment spread", headline(commit), amounts(commit.size)),
      h("p", "", "This makes a new commit that reverses it. The history keeps both."),
      [field("Message", message), author.element, outcome, buttons],
    ),
  );
}
