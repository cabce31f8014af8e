// A picture of a resource, with what links to it on the left and what it links to on the right.

import { h, svg } from "./dom.js";
import { cut, number } from "./format.js";
import { nameOf } from "./names.js";
import { id, resourceUrl, url } from "./urls.js";
import { leadsToVocabulary, OWL, TYPE } from "./vocabulary.js";

const MOST_NODES = 8;
const [WIDTH, NODE_WIDTH, CENTRE_WIDTH, NODE_HEIGHT, ROW] = [860, 168, 148, 28, 40];

/** @typedef {{ predicate: Iri, term: Iri, isIndirect: boolean }} Edge An indirect one leads through blank nodes. */

/**
 * The IRIs that a value leads to. Behind a restriction, its property names the edge.
 * @param {Tree} node
 * @param {Iri} predicate
 * @returns {Edge[]}
 */
function targets(node, predicate, isIndirect = false) {
  if (!node.shape) return "iri" in node.term ? [{ predicate, term: node.term, isIndirect }] : [];
  const children = node.shape === "annotation" ? [] : (node.children ?? []);
  const restricted = children.find((child) => child.predicate?.iri === `${OWL}onProperty`);
  const name = restricted && "iri" in restricted.term ? restricted.term : predicate;
  return children
    .filter((child) => child !== restricted && child.predicate?.iri !== TYPE)
    .flatMap((child) => targets(child, name, true));
}

/**
 * Takes edges from each predicate in turn, so that one with many does not crowd out the others.
 * @param {Edge[]} edges
 * @param {Resource} centre
 */
function choose(edges, centre) {
  const distinct = new Map(
    edges.filter(({ term }) => term.iri !== id(centre)).map((edge) => [`${edge.predicate.iri} ${edge.term.iri}`, edge]),
  );
  const groups = [...Map.groupBy(distinct.values(), (edge) => edge.predicate.iri).values()];
  const turns = groups.flatMap((group, order) =>
    group.map((edge, turn) => ({
      edge,
      order,
      turn: turn + (edge.term.isDescribed ? 0 : 1.5) + (edge.isIndirect ? 0.5 : 0),
    })),
  );
  const chosen = turns.toSorted((a, b) => a.turn - b.turn).slice(0, MOST_NODES);
  return { edges: chosen.sort((a, b) => a.order - b.order).map(({ edge }) => edge), isCut: turns.length > MOST_NODES };
}

const ruler = document.createElement("canvas").getContext("2d");

/**
 * SVG cannot end a text in an ellipsis by itself.
 * @param {string} text
 * @param {number} width
 */
function fitted(text, width, font = "13px") {
  if (ruler) ruler.font = `${font} ${getComputedStyle(document.body).fontFamily}`;
  let length = 48;
  while (length > 4 && (ruler?.measureText(cut(text, length)).width ?? 7 * length) > width) length -= 1;
  return cut(text, length);
}

/**
 * @param {string} name
 * @param {number} x
 * @param {number} y
 * @param {number} width
 */
function box(name, x, y, width, font = "13px") {
  const frame = svg("rect", {
    x: x - width / 2,
    y: y - NODE_HEIGHT / 2,
    width,
    height: NODE_HEIGHT,
    rx: NODE_HEIGHT / 2,
  });
  return [svg("title", "", name), frame, svg("text", { x, y }, fitted(name, width - 20, font))];
}

/**
 * @param {Edge[]} edges
 * @param {-1 | 1} side
 * @param {number} middle
 */
function wing(edges, side, middle) {
  const at = (/** @type {number} */ distance) => WIDTH / 2 + side * distance;
  const [near, bend, far] = [CENTRE_WIDTH / 2, CENTRE_WIDTH / 2 + 56, WIDTH / 2 - NODE_WIDTH - 2];
  return edges.map(({ predicate, term, isIndirect }, place) => {
    const y = middle + (place - (edges.length - 1) / 2) * ROW;
    const curve = `M${at(near)} ${middle}C${at(near + 34)} ${middle} ${at(bend - 34)} ${y} ${at(bend)} ${y}H${at(far)}`;
    const tip = side === 1 ? `M${at(far) - 7} ${y - 4}l7 4l-7 4z` : `M${at(near) - 7} ${middle - 4}l7 4l-7 4z`;
    const label = svg(
      "text",
      { x: at((bend + far) / 2 - 2), y: y - 10 },
      fitted(nameOf(predicate, true), far - bend, "11px"),
    );
    return svg(
      "g",
      isIndirect ? "edge indirect" : "edge",
      [svg("path", { d: curve }), svg("path", { class: "tip", d: tip })],
      svg(
        "a",
        { class: "predicate", href: resourceUrl(predicate), tabindex: -1 },
        svg("title", "", nameOf(predicate, true)),
        label,
      ),
      svg(
        "a",
        { class: "node", href: resourceUrl(term) },
        box(nameOf(term, leadsToVocabulary(predicate) && side === 1), at(far + NODE_WIDTH / 2), y, NODE_WIDTH),
      ),
    );
  });
}

/**
 * @param {Resource} term
 * @param {Groups} values
 * @param {Groups} links
 */
export function neighbourhood(term, values, links) {
  const outgoing = choose(
    values.groups.flatMap(({ predicate, rows }) => rows.flatMap((row) => targets(row.value, predicate))),
    term,
  );
  const sources = links.groups.flatMap(({ predicate, rows }) =>
    rows.flatMap(({ subject, owner, via }) => {
      if ("iri" in subject) return [{ predicate, term: subject, isIndirect: false }];
      return owner && via ? [{ predicate: via, term: owner, isIndirect: true }] : [];
    }),
  );
  const incoming = choose(sources, term);
  const rows = Math.max(outgoing.edges.length, incoming.edges.length);
  if (rows === 0) return null;
  const height = rows * ROW + 16;
  // Without one of its wings, the rest of the picture moves to the middle.
  const shift = ((WIDTH - CENTRE_WIDTH) / 4) * (Math.sign(outgoing.edges.length) - Math.sign(incoming.edges.length));
  const picture = svg(
    "svg",
    { viewBox: `${shift} 0 ${WIDTH} ${height}`, role: "group", "aria-label": `The neighbours of ${nameOf(term)}` },
    [wing(incoming.edges, -1, height / 2), wing(outgoing.edges, 1, height / 2)],
    svg("g", "centre", box(nameOf(term), WIDTH / 2, height / 2, CENTRE_WIDTH, "600 13px")),
  );
  const all = (/** @type {string} */ position, /** @type {string} */ text) =>
    h("a", { href: url("triples", { [position]: id(term) }) }, text);
  const isDashed = [...incoming.edges, ...outgoing.edges].some((edge) => edge.isIndirect);
  const caption = h(
    "figcaption",
    "",
    h("span", "", incoming.isCut && all("object", `All ${number(links.total)} links`)),
    h("span", "quiet", isDashed && "A dashed line leads through blank nodes."),
    h("span", "", outgoing.isCut && all("subject", `All ${number(values.total)} values`)),
  );
  return h("figure", "neighbourhood", h("div", "scroll", picture), caption);
}
