// The log, with filters and a timeline of activity.

import { ask } from "./api.js";
import { commitItem } from "./commits.js";
import { context, hasHistory, shownCommit } from "./context.js";
import { append, fill, h, uniqueId } from "./dom.js";
import { count, date, number, visible } from "./format.js";
import { icon } from "./icons.js";
import { filterForm, filterOf } from "./log-filter.js";
import { nameOf } from "./names.js";
import { link } from "./terms.js";
import { timeline } from "./timeline.js";
import { here, url } from "./urls.js";
import { action, card, later, nothing } from "./widgets.js";

const PAGE = 50;
/** The server reads the log for a moment at a time. After this many, the reader must ask for more. */
const MOST_ROUNDS = 40;

/**
 * The counts of the last filter, which a long history takes some seconds to give.
 * @type {{ key: string, counts: Answers["activity"]["counts"], authors: Map<string, number>, next: number | null }}
 */
let tally = { key: "", counts: [], authors: new Map(), next: null };

/**
 * @param {Fields} filter
 * @param {HTMLDataListElement} authorList
 */
function activity(filter, authorList) {
  const key = JSON.stringify([filter, shownCommit(), context.state.oldest]);
  if (tally.key !== key) tally = { key, counts: [], authors: new Map(), next: shownCommit() };
  const [own, chart, summary] = [tally, h("div", "chart"), h("span", "quiet")];
  const draw = () => {
    const total = own.counts.reduce((sum, [, commits]) => sum + commits, 0);
    const people = own.authors.size > 0 ? ` by ${count(own.authors.size, "author")}` : "";
    fill(
      summary,
      count(total, "commit"),
      people,
      own.next !== null && `, counted back to commit ${number(own.next + 1)}`,
    );
    fill(chart, timeline(own.counts));
    fill(
      authorList,
      [...own.authors].sort((a, b) => b[1] - a[1]).map(([name]) => h("option", { value: name })),
    );
  };
  /** @returns {Promise<Child>} */
  const read = async () => {
    for (let round = 0; round < MOST_ROUNDS && own.next !== null; round += 1) {
      const { counts, authors, next } = await ask("activity", { ...filter, from: own.next });
      Object.assign(own, { counts: own.counts.concat(counts), next });
      for (const [name, commits] of authors) own.authors.set(name, (own.authors.get(name) ?? 0) + commits);
      if (next !== null) draw();
    }
    draw();
    return (
      own.next !== null &&
      h(
        "footer",
        "",
        action("Count older commits", async () => later(rest, read)),
      )
    );
  };
  const rest = later(h("div", "unseen"), read);
  return card("Activity", summary, chart, rest);
}

/**
 * @param {Fields & { subject: string | null }} filter
 * @param {number} from
 * @param {Answers["log"]} first
 */
function log(filter, from, first) {
  const [days, end] = [h("div"), h("div", "unseen")];
  let [day, list, found] = ["", h("ol"), 0];
  const add = (/** @type {Commit[]} */ commits) => {
    for (const commit of commits) {
      if (date(commit.time, { dateStyle: "full" }) !== day) {
        [day, list] = [date(commit.time, { dateStyle: "full" }), h("ol", "commits card")];
        append(days, h("h2", "day", day), list);
      }
      append(list, commitItem(commit, { subject: filter.subject, isWide: true }));
    }
    found += commits.length;
  };
  later(end, async () => {
    let { next } = first;
    add(first.commits);
    for (let round = 0; round < MOST_ROUNDS && next !== null && found < PAGE; round += 1) {
      fill(end, nothing(`Looking further back, from commit ${number(next)}…`));
      const more = await ask("log", { ...filter, from: next, limit: PAGE - found });
      add(more.commits);
      next = more.next;
    }
    const newest = from < shownCommit() && h("a", { class: "button", href: here({ from: null }) }, "Newest");
    const older = next !== null && h("a", { class: "button", href: here({ from: next }) }, "Older", icon("right"));
    const { oldest } = context.state;
    return [
      found === 0 && nothing(next === null ? "No commit matches." : `No commit after ${number(next)} matches.`),
      next === null && Boolean(oldest) && nothing(`Commits up to ${oldest} have been pruned.`),
      h("div", "buttons more", newest, older),
    ];
  });
  return [days, end];
}

/** @type {View} */
export async function historyView(parameters) {
  if (!hasHistory())
    return {
      title: "History",
      content: h("div", "alone", h("h1", "", "This store keeps no history"), h("p", "quiet", "It is only in memory.")),
    };
  if (shownCommit() === 0) return { title: "History", content: h("div", "alone", h("h1", "", "No commits yet")) };
  const filter = filterOf(parameters);
  const from = Math.min(Math.trunc(Number(parameters.get("from"))) || shownCommit(), shownCommit());
  const [first, [subject]] = await Promise.all([
    ask("log", { ...filter, from, limit: PAGE }),
    filter.subject ? ask("names", { iri: filter.subject }) : [],
  ]);
  const authors = h("datalist", { id: uniqueId() });
  const compare =
    shownCommit() > (context.state.oldest ?? 0) &&
    h("a", { class: "button", href: url("compare") }, "Compare two states");
  const title = subject
    ? `History of ${nameOf(subject)}`
    : filter.author
      ? `History by ${visible(filter.author)}`
      : "History";
  const content = h(
    "div",
    "narrow stack",
    h("div", "heading spread", h("h1", "", subject ? ["History of ", link(subject)] : "History"), compare),
    filterForm(filter, authors),
    !subject && activity(filter, authors),
    h("div", "", log(filter, from, first)),
  );
  return { title, content };
}
