// What the views of a resource and of a pattern both show of a triple.

import { context, hasHistory } from "./context.js";
import { h } from "./dom.js";
import { icon } from "./icons.js";
import { link, predicateLink } from "./terms.js";
import { here } from "./urls.js";

/**
 * A blank node is named by the resource that it is part of.
 * @param {Row} row
 * @returns {Child}
 */
export function subjectOf({ subject, owner, via }) {
  if (!owner) return link(subject);
  return [link(owner), " ", h("span", "via", via ? ["within its ", predicateLink(via)] : "within an annotation")];
}

/** @param {boolean} isOn */
export function blameSwitch(isOn) {
  const attributes = {
    class: "button",
    href: here({ blame: !isOn }),
    "data-keep": "blame",
    "aria-current": isOn && "true",
  };
  return (
    hasHistory() &&
    context.state.head > 0 &&
    h("a", attributes, icon("person"), isOn ? "Hide who changed it" : "Show who changed it")
  );
}
