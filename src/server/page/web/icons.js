// Small pictures beside words. Each is a line on a grid of 16 by 16.

import { svg } from "./dom.js";

const PATHS = {
  search: "M11.5 7a4.5 4.5 0 1 1-9 0 4.5 4.5 0 0 1 9 0m-1.2 3.3L14 14",
  clock: "M14 8A6 6 0 1 1 2 8a6 6 0 0 1 12 0M8 4.5V8l2.3 1.5",
  tag: "M2.5 2.5h5l6 6-5 5-6-6zM5.4 5.4h.1",
  copy: "M6 6h7.5v7.5H6zM3.5 10h-1V2.5H10v1",
  outside: "M9.5 2.5h4v4m0-4L7.5 8.5M12 9.5v4H2.5V4h4",
  run: "M4.5 3v10l8-5z",
  download: "M8 2v8M4.5 7 8 10.5 11.5 7M2.5 13.5h11",
  undo: "M5.5 2.5 2.5 5.5l3 3m-3-3H9.5a4 4 0 0 1 0 8H6",
  person: "M10.7 5a2.7 2.7 0 1 1-5.4 0 2.7 2.7 0 0 1 5.4 0M2.8 14a5.2 4.2 0 0 1 10.4 0",
  left: "M10 3.5 5.5 8l4.5 4.5",
  right: "M6 3.5 10.5 8 6 12.5",
  close: "M4 4l8 8m0-8-8 8",
};

/** @param {keyof typeof PATHS} name */
export function icon(name) {
  return svg("svg", { class: "icon", viewBox: "0 0 16 16", "aria-hidden": "true" }, svg("path", { d: PATHS[name] }));
}
