// The rows of an answer, as a table that can be paged and sorted.

import { ask } from "./api.js";
import { fill, h } from "./dom.js";
import { compareText, number } from "./format.js";
import { record } from "./router.js";
import { isNumber, termElement, textOf } from "./terms.js";
import { here, pageNumber } from "./urls.js";
import { XSD } from "./vocabulary.js";
import { later, nothing, pager } from "./widgets.js";

const PAGE = 100;

/**
 * @param {Term | null} term
 * @returns {Iri[]}
 */
function irisIn(term) {
  if (term && "triple" in term) return term.triple.flatMap(irisIn);
  return term && "iri" in term ? [term] : [];
}

/**
 * Numbers and times go by their value and before all else, which goes by the text that is shown.
 * @param {Term} term
 */
function sortKey(term) {
  const isTime = "text" in term && term.datatype === `${XSD}dateTime`;
  const value = isTime
    ? Date.parse(term.text)
    : isNumber(term)
      ? Number(textOf(term).replace("INF", "Infinity"))
      : Number.NaN;
  return Number.isNaN(value) ? textOf(term) : value;
}

/**
 * @param {string | number} a
 * @param {string | number} b
 */
function compare(a, b) {
  if (typeof a === "number") return typeof b === "number" ? Number(a > b) - Number(a < b) : -1;
  return typeof b === "number" ? 1 : compareText(a, b);
}

/** @param {import("./answers.js").Answer} answer */
export async function resultTable({ columns, rows, isCut }) {
  if (rows.length === 0) return nothing("No rows.");
  /** @type {Map<string, Iri>} */
  const names = new Map();
  const element = h("div", "unseen");

  /**
   * Gives IRIs their labels. Only those that are shown or sorted by are asked for.
   * @param {(Term | null)[]} terms
   */
  async function name(terms) {
    const all = terms.flatMap(irisIn);
    const iri = [...new Set(all.map((term) => term.iri))].filter((it) => !names.has(it));
    if (iri.length > 0) for (const term of await ask("names", { iri }, { isPost: true })) names.set(term.iri, term);
    for (const term of all) Object.assign(term, names.get(term.iri));
  }

  /** @param {string} sort A column, after a minus for the descending order. */
  async function sorted(sort) {
    const [column, sign] = [columns.indexOf(sort.replace(/^-/, "")), sort.startsWith("-") ? -1 : 1];
    if (column < 0) return rows;
    await name(rows.map((row) => row[column] ?? null));
    const keyed = rows.map((row) => ({ row, key: row[column] ? sortKey(row[column]) : null }));
    keyed.sort((a, b) =>
      a.key === null || b.key === null ? Number(a.key === null) - Number(b.key === null) : sign * compare(a.key, b.key),
    );
    return keyed.map(({ row }) => row);
  }

  async function table() {
    const parameters = new URLSearchParams(location.search);
    const [sort, page] = [
      parameters.get("sort") ?? "",
      Math.min(pageNumber(parameters), Math.ceil(rows.length / PAGE)),
    ];
    const first = (page - 1) * PAGE;
    const shown = (await sorted(sort)).slice(first, first + PAGE);
    await name(shown.flat());
    const alignment = columns.map((_, at) =>
      shown.some((row) => row[at]) && shown.every((row) => !row[at] || isNumber(row[at])) ? "right" : "",
    );
    const heads = columns.map((column, at) => {
      const [order, next] =
        sort === column ? ["ascending", `-${column}`] : sort === `-${column}` ? ["descending", null] : [null, column];
      const control = h(
        "a",
        { href: here({ sort: next, page: null }), "data-keep": `column-${at}`, title: "Sort by this column" },
        column,
      );
      return h("th", { scope: "col", class: alignment[at], "aria-sort": order }, control);
    });
    const cells = (/** @type {(Term | null)[]} */ row) =>
      row.map((term, at) => h("td", alignment[at], term && termElement(term, { showsId: true })));
    const body = shown.map((row, at) => h("tr", "", h("td", "serial right", number(first + at + 1)), cells(row)));
    const pages = pager(page, PAGE, rows.length, (to) => here({ page: to > 1 && to }));
    const note =
      isCut &&
      h(
        "p",
        "notice",
        `The answer has more rows. Only these ${number(rows.length)} are sorted here, and a download has all.`,
      );
    return [
      note,
      h(
        "div",
        "scroll",
        h(
          "table",
          "",
          h("thead", "", h("tr", "", h("th", { class: "serial right", scope: "col" }, "#"), heads)),
          h("tbody", "", body),
        ),
      ),
      pages && h("footer", "", pages),
    ];
  }

  // These links would work as they are, but they need not run the query again.
  element.addEventListener("click", (event) => {
    const control = event.target instanceof Element ? event.target.closest("a[data-keep]") : null;
    if (!(control instanceof HTMLAnchorElement) || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    record(control.href, "replaceState");
    later(element, table, () => {
      element
        .querySelector(/** @type {"a"} */ (`a[data-keep="${control.dataset.keep}"]`))
        ?.focus({ preventScroll: true });
      if (element.getBoundingClientRect().top < 0) element.parentElement?.scrollIntoView();
    });
  });
  return fill(element, await table());
}
