// A picture of a resource, with what links to it and what it links to.

import { h, svg } from "./dom.js";
import { cut, number } from "./format.js";
import { nameOf } from "./names.js";
import { id, resourceUrl, url } from "./urls.js";
import { leadsToVocabulary, OWL, TYPE } from "./vocabulary.js";

const MOST_NODES = 8;
const [WIDTH, NODE_WIDTH, CENTRE_WIDTH, LABEL_WIDTH, NODE_HEIGHT, ROW] = [860, 168, 148, 130, 28, 40];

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
 * @param {Edge} edge
 * @param {boolean} isOutgoing
 * @param {object} place
 * @param {string} place.line
 * @param {string} place.tip
 * @param {number} place.y
 * @param {number} place.label The middle of the predicate's name.
 * @param {number} place.node The middle of the neighbour.
 */
function arrow({ predicate, term, isIndirect }, isOutgoing, { line, tip, y, label, node }) {
  const name = nameOf(predicate, true);
  const text = svg("text", { x: label, y: y - 10 }, fitted(name, LABEL_WIDTH, "11px"));
  const neighbour = nameOf(term, isOutgoing && leadsToVocabulary(predicate)).replace(/^https?:\/\//, "");
  return svg(
    "g",
    isIndirect ? "edge indirect" : "edge",
    [svg("path", { d: line }), svg("path", { class: "tip", d: tip })],
    svg("a", { class: "predicate", href: resourceUrl(predicate), tabindex: -1 }, svg("title", "", name), text),
    svg("a", { class: "node", href: resourceUrl(term) }, box(neighbour, node, y, NODE_WIDTH)),
  );
}

/**
 * @param {number} x
 * @param {number} y
 */
const tipAt = (x, y) => `M${x - 7} ${y - 4}l7 4l-7 4z`;

/** @typedef {(incoming: Edge[], outgoing: Edge[], name: string) => SVGElement} Layout */

/**
 * What links to the resource is on the left, and what it links to on the right.
 * @type {Layout}
 */
function wide(incoming, outgoing, name) {
  const height = Math.max(outgoing.length, incoming.length) * ROW + 16;
  const [middle, near, far] = [height / 2, CENTRE_WIDTH / 2, WIDTH / 2 - NODE_WIDTH - 2];
  const bend = far - LABEL_WIDTH;
  const wing = (/** @type {Edge[]} */ edges, /** @type {-1 | 1} */ side) =>
    edges.map((edge, place) => {
      const at = (/** @type {number} */ distance) => WIDTH / 2 + side * distance;
      const y = middle + (place - (edges.length - 1) / 2) * ROW;
      const line = `M${at(near)} ${middle}C${at(near + 34)} ${middle} ${at(bend - 34)} ${y} ${at(bend)} ${y}H${at(far)}`;
      const tip = side === 1 ? tipAt(at(far), y) : tipAt(at(near), middle);
      return arrow(edge, side === 1, { line, tip, y, label: at((bend + far) / 2 - 2), node: at(far + NODE_WIDTH / 2) });
    });
  // Without one of its wings, the rest of the picture moves to the middle.
  const shift = ((WIDTH - CENTRE_WIDTH) / 4) * (Math.sign(outgoing.length) - Math.sign(incoming.length));
  const centre = svg("g", "centre", box(name, WIDTH / 2, middle, CENTRE_WIDTH, "600 13px"));
  return svg("svg", { viewBox: `${shift} 0 ${WIDTH} ${height}` }, wing(incoming, -1), wing(outgoing, 1), centre);
}

/**
 * For a narrow screen: what links to the resource is above it, and what it links to below.
 * @type {Layout}
 */
function upright(incoming, outgoing, name) {
  const [stem, far, middle] = [16, LABEL_WIDTH + 32, (incoming.length + 0.5) * ROW];
  const wing = (/** @type {Edge[]} */ edges, /** @type {-1 | 1} */ side) =>
    edges.map((edge, place) => {
      const [y, near] = [
        middle + (side === 1 ? place + 1 : place - edges.length) * ROW,
        middle + (side * NODE_HEIGHT) / 2,
      ];
      const line = `M${stem} ${near}V${y - side * 10}q0 ${side * 10} 10 ${side * 10}H${far}`;
      const tip = side === 1 ? tipAt(far, y) : `M${stem - 4} ${near - 7}l4 7l4 -7z`;
      return arrow(edge, side === 1, { line, tip, y, label: (stem + far) / 2, node: far + NODE_WIDTH / 2 });
    });
  const viewBox = `0 0 ${far + NODE_WIDTH + 2} ${(incoming.length + outgoing.length + 1) * ROW}`;
  const centre = svg("g", "centre", box(name, CENTRE_WIDTH / 2, middle, CENTRE_WIDTH, "600 13px"));
  return svg("svg", { class: "upright", viewBox }, wing(incoming, -1), centre, wing(outgoing, 1));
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
  if (outgoing.edges.length + incoming.edges.length === 0) return null;
  const picture = (matchMedia("(width < 760px)").matches ? upright : wide)(
    incoming.edges,
    outgoing.edges,
    nameOf(term),
  );
  Object.assign(picture, { role: "group", ariaLabel: `The neighbours of ${nameOf(term)}` });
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
