// The one control that moves every view to a past commit, and the banner that says that it has.

import { ask } from "./api.js";
import { author, headline } from "./commits.js";
import { context, shownCommit, tagsOf } from "./context.js";
import { fill, h } from "./dom.js";
import { count, fullTime } from "./format.js";
import { icon } from "./icons.js";
import { go } from "./router.js";
import { here, url } from "./urls.js";
import { dialog, facts, field, iconLink, problem, submitting } from "./widgets.js";

const PAUSE = 120;
const MOST_TAGS = 12;

/** @param {string | number | null} at */
const moved = (at) => here({ at, page: null });

function openTimeDialog() {
  const { head, oldest, tags } = context.state;
  const input = h("input", {
    value: context.at,
    placeholder: "42, v1.0, HEAD~3 or 2024-05-31",
    autofocus: true,
    autocomplete: "off",
  });
  const slider = h("input", { type: "range", min: oldest, max: head, value: shownCommit(), "aria-label": "Commit" });
  const preview = h("div", { class: "moment", "aria-live": "polite" });
  let request = new AbortController();
  let timer = 0;

  async function describe() {
    const { signal } = request;
    try {
      const { at = head, commit } = await ask("state", { at: input.value.trim() || head }, { signal });
      slider.valueAsNumber = at;
      const about = commit
        ? [headline(commit), facts(`commit ${at}`, author(commit), fullTime(commit.time))]
        : stateName(at);
      fill(preview, about);
    } catch (error) {
      if (!signal.aborted) fill(preview, problem(error));
    }
  }

  function describeSoon() {
    clearTimeout(timer);
    request.abort();
    request = new AbortController();
    timer = window.setTimeout(describe, PAUSE);
  }

  input.addEventListener("input", describeSoon);
  slider.addEventListener("input", () => {
    input.value = slider.value;
    describeSoon();
  });
  const newest = Object.entries(tags)
    .sort((a, b) => b[1] - a[1])
    .slice(0, MOST_TAGS);
  const form = h(
    "form",
    { class: "stack", ...submitting(() => go(moved(input.value.trim()))) },
    field("A commit, a tag or a date", input),
    slider,
    preview,
    newest.length > 0 &&
      h(
        "div",
        "buttons",
        newest.map(([name]) => h("a", { class: "tag", href: moved(name) }, icon("tag"), name)),
      ),
    h(
      "div",
      "buttons",
      h("button", "primary", "Show this state"),
      context.at && h("a", { class: "button", href: moved(null) }, "Back to the present"),
    ),
  );
  dialog("Go back in time", form).addEventListener("close", () => request.abort());
  describe();
}

/** @param {number} commit */
const stateName = (commit) =>
  commit === 0 ? "The empty store" : `The oldest state that has not been pruned, after commit ${commit}`;

export function timeButton() {
  const label = context.at ? `At ${context.at}` : "Now";
  const attributes = {
    type: "button",
    class: context.at ? "time past" : "time",
    title: "Show the store as it was",
    click: openTimeDialog,
  };
  return h("button", attributes, icon("clock"), h("span", "", label));
}

export function pastBanner() {
  const { head, oldest, at, commit } = context.state;
  if (at === undefined) return null;
  const steps = [
    iconLink("left", "One commit earlier", at > (oldest ?? 0) && moved(at - 1), "earlier"),
    iconLink("right", "One commit later", at < head && moved(at + 1), "later"),
  ];
  const name = [`commit ${at}`, ...tagsOf(at)].join(", ");
  const since = at === head ? "No commit has followed it yet." : `${count(head - at, "commit")} ago.`;
  return h(
    "div",
    { class: "banner", role: "status" },
    h(
      "p",
      "",
      h("strong", "", "You are looking at the past. "),
      commit
        ? [
            "This is the store after ",
            h("a", { href: url("commit", { id: at }) }, name),
            `, on ${fullTime(commit.time)}`,
          ]
        : stateName(at),
      at === head ? ". " : ", ",
      since,
    ),
    h(
      "div",
      "buttons",
      steps,
      at < head && h("a", { class: "button", href: url("compare", { from: at, to: head }) }, "Changes since"),
      h("a", { class: "button", href: moved(null) }, "Back to the present"),
    ),
  );
}
