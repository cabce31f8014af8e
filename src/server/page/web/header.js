// The bar at the top of every view.

import { context, hasHistory } from "./context.js";
import { fill, h } from "./dom.js";
import { searchBox } from "./search-box.js";
import { accountButton } from "./sign-in.js";
import { pastBanner, timeButton } from "./time-control.js";
import { currentView, url } from "./urls.js";

/** Each section, and the views that belong to it. */
const SECTIONS = {
  Browse: ["", "search", "resource", "triples"],
  Query: ["query"],
  History: ["history", "commit", "compare"],
};

const brand = h(
  "a",
  "brand",
  h("img", { src: "page/icon.svg", alt: "tripledger", width: 24, height: 24 }),
  h("span", { "aria-hidden": "true" }, "tripledger"),
);
const sections = h("nav", { "aria-label": "Sections" });
const search = searchBox();
const controls = h("div", "controls");
const banner = h("div");

export const header = h("header", "top", h("div", "bar", brand, sections, search.element, controls), banner);

export function updateHeader() {
  const { mayRead } = context.access;
  brand.href = url("");
  const links = Object.entries(SECTIONS).map(([name, views]) => {
    const attributes = { href: url(views[0] ?? ""), "aria-current": views.includes(currentView()) && "page" };
    return (name !== "History" || hasHistory()) && h("a", attributes, name);
  });
  fill(sections, mayRead && links);
  fill(controls, mayRead && hasHistory() && timeButton(), accountButton());
  fill(banner, mayRead && context.at && pastBanner());
  search.element.hidden = !mayRead;
  search.reset();
}
