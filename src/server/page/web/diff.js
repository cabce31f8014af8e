// Changes, grouped by resource: a summary, and then the resources a page at a time.

import { amounts } from "./commits.js";
import { append, fill, h, joined } from "./dom.js";
import { count, number, visible } from "./format.js";
import { subjectCard } from "./sides.js";
import { graphLink, predicateLink } from "./terms.js";
import { id } from "./urls.js";
import { action, folded, later } from "./widgets.js";

/** The first is also the server's default. */
const [FIRST_PAGE, LATER_PAGES] = [50, 100];
const MOST_ROUNDS = 10;

/** @param {Setting} setting */
function settingItem(setting) {
  const fate = setting.isAdded ? "added" : "removed";
  const what =
    "alias" in setting
      ? ["Prefix ", h("code", "", visible(`${setting.alias}: <${setting.namespace}>`))]
      : [
          "Declaration that ",
          joined(setting.predicates.map(predicateLink), () => " and "),
          ` ${setting.predicates.length > 1 ? "are" : "is"} ${setting.kind}`,
        ];
  return h("li", "", h("span", "name", what, " ", h("span", `status ${fate}`, fate)));
}

/**
 * @param {Changes} changes
 * @param {(graph: Graph) => string} [only] The URL of the changes to one graph.
 */
function summary({ size, settings }, only) {
  const graphs = size.graphs.map((it) => {
    const fate = it.isCreated
      ? h("span", "status added", "created")
      : it.isDropped && h("span", "status removed", "dropped");
    return h(
      "li",
      "",
      h("span", "name", it.graph ? "Graph " : "The ", graphLink(it.graph), " ", fate),
      only && size.graphCount > 1 && h("a", { href: only(it.graph) }, "Show only this"),
      amounts(it),
    );
  });
  if (size.graphCount > graphs.length)
    graphs.push(h("li", "quiet", `and ${number(size.graphCount - graphs.length)} more graphs`));
  return (
    graphs.length + settings.length > 0 && h("ul", "card ranking", folded([...graphs, ...settings.map(settingItem)], 5))
  );
}

/**
 * @param {Changes} first
 * @param {(fields: Fields) => Promise<Changes>} load Gives a later page.
 * @param {object} options
 * @param {(graph: Graph) => string} [options.only] The URL of the changes to one graph.
 * @param {boolean} [options.isFiltered] Whether only one resource or graph is shown.
 * @param {string | null} [options.status] The status of the resources that are shown, if not all are.
 * @param {Child} [options.tabs]
 */
export function changesElement(first, load, { only, isFiltered = false, status = null, tabs } = {}) {
  const [list, end] = [h("div", "stack"), h("div", "buttons more")];
  let [graph, shown] = ["", 0];

  function none() {
    if (status) return `No resource was ${status}.`;
    const isRelabelled = first.size.added + first.size.removed > 0 && !isFiltered;
    return isRelabelled ? "Only the labels of blank nodes differ." : "No triple differs.";
  }

  /** @param {ChangedSubject[]} subjects */
  function add(subjects) {
    for (const change of subjects) {
      const isNew = first.size.graphCount > 1 && id(change.graph) !== graph;
      graph = id(change.graph);
      append(list, isNew && h("h2", "day", "In ", graphLink(change.graph)), subjectCard(change));
    }
    shown += subjects.length;
  }

  /**
   * @param {NonNullable<Changes["next"]>} place
   * @param {number} goal How many resources should be shown afterwards.
   */
  async function readFrom(place, goal) {
    const page = await load({ start: id(place.graph), position: place.position, limit: goal - shown });
    add(page.subjects);
    return page.next;
  }

  /**
   * Fills up a page that the server has ended early, and gives what stands under it.
   * @param {Changes["next"]} given
   * @param {number} goal
   * @returns {Promise<Child>}
   */
  async function finish(given, goal) {
    let next = given;
    for (let round = 0; round < MOST_ROUNDS && next?.isLate; round += 1) next = await readFrom(next, goal);
    const [place, total] = [next, count(shown, "resource")];
    if (!place) return shown !== 1 && h("span", "quiet", shown === 0 ? none() : `That is all: ${total}.`);
    const more = async () => {
      const [before, goal] = [shown, shown + LATER_PAGES];
      const rest = await readFrom(place, goal);
      const focus = () => {
        const card = list.querySelectorAll("article")[before];
        card?.setAttribute("tabindex", "-1");
        (card ?? end.querySelector("button"))?.focus({ preventScroll: true });
      };
      later(fill(end), () => finish(rest, goal), focus);
    };
    return [h("span", "quiet", `${total} so far`), action("Show more", more)];
  }

  add(first.subjects);
  later(end, () => finish(first.next, FIRST_PAGE));
  return h("div", "stack", !isFiltered && summary(first, only), tabs, list, end);
}
