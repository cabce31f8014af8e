// Commits over time, as bars. Each bar leads to its commits.

import { h } from "./dom.js";
import { count, date, number } from "./format.js";
import { here } from "./urls.js";

const MOST_BARS = 72;
const FEWEST_BARS = 24;
const [SECOND, MINUTE, HOUR, DAY, MONTH] = [1000, 60_000, 3_600_000, 86_400_000, 2_629_800_000];
const STEPS = [
  ...[1, 5, 15].map((n) => n * SECOND),
  ...[1, 5, 15].map((n) => n * MINUTE),
  ...[1, 3, 6].map((n) => n * HOUR),
  ...[1, 7].map((n) => n * DAY),
  ...[1, 3, 12, 120, 1200, 120_000].map((n) => n * MONTH),
];

/**
 * The start of the bar that has this time, or of one `ahead` of it, by the reader's calendar.
 * @param {number} time
 * @param {number} step
 */
function edge(time, step, ahead = 0) {
  if (step < HOUR) return (Math.floor(time / step) + ahead) * step;
  const start = new Date(time);
  const down = (/** @type {number} */ value, /** @type {number} */ unit) =>
    value - (value % (step / unit)) + (ahead * step) / unit;
  if (step < DAY) return start.setHours(down(start.getHours(), HOUR), 0, 0, 0);
  start.setHours(0, 0, 0, 0);
  if (step >= MONTH) return start.setMonth(down(start.getMonth(), MONTH), 1);
  const sinceMonday = step > DAY ? (start.getDay() + 6) % 7 : 0;
  return start.setDate(start.getDate() - sinceMonday + (ahead * step) / DAY);
}

/**
 * @param {number} time
 * @param {number} step
 */
function name(time, step) {
  if (step >= MONTH) return date(time, { year: "numeric", month: step < 12 * MONTH ? "short" : undefined });
  return date(time, { dateStyle: "medium", timeStyle: step >= DAY ? undefined : step < MINUTE ? "medium" : "short" });
}

/**
 * All bars are one stop for the Tab key, and the arrow keys move between them.
 * @param {KeyboardEvent & { currentTarget: HTMLElement, target: HTMLAnchorElement }} event
 */
function rove(event) {
  const bars = [...event.currentTarget.querySelectorAll("a")];
  const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!by || event.altKey) return;
  event.preventDefault();
  bars[bars.indexOf(event.target) + by]?.focus();
}

/** @param {Answers["activity"]["counts"]} given */
export function timeline(given) {
  const counts = given.filter(([time]) => !Number.isNaN(new Date(time).getTime())).sort((a, b) => a[0] - b[0]);
  const [first, last] = [counts[0]?.[0], counts.at(-1)?.[0]];
  if (first === undefined || last === undefined) return null;
  const step = STEPS.find((it) => (last - first) / it < MOST_BARS) ?? MONTH;
  const bars = [];
  let start = edge(first, step, Math.min(0, Math.ceil((last - first) / step) - FEWEST_BARS));
  for (let at = 0; start <= last && bars.length <= 2 * MOST_BARS; ) {
    const bar = { start, end: edge(start, step, 1), commits: 0 };
    for (let next = counts[at]; next && next[0] < bar.end; at += 1, next = counts[at]) bar.commits += next[1];
    bars.push(bar);
    start = bar.end;
  }
  const most = Math.max(...bars.map(({ commits }) => commits));
  const iso = (/** @type {number} */ time) => new Date(time).toISOString().replace(".000", "");
  const elements = bars.map(({ start, end, commits }, at) => {
    const label = `${count(commits, "commit")} from ${name(start, step)}`;
    if (commits === 0) return h("span");
    const bar = h("a", {
      href: here({ since: iso(start), until: iso(end), from: null }),
      title: label,
      "aria-label": label,
      tabindex: at === bars.length - 1 ? 0 : -1,
    });
    bar.style.setProperty("--share", String(commits / most));
    return bar;
  });
  const axis = [bars[0], bars[bars.length >> 1], bars.at(-1)].map((bar) => h("span", "", bar && name(bar.start, step)));
  return [
    h("div", { class: "bars", keydown: rove }, h("span", "most", number(most)), elements),
    h("div", "axis", axis),
  ];
}
