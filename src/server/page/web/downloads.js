// Saves a whole answer as a file. A plain link could not send the token.

import { Failure, isCancelled, send } from "./api.js";
import { h } from "./dom.js";
import { icon } from "./icons.js";
import { action, dialog } from "./widgets.js";

/** @typedef {[format: string, extension: string, name: string, note: string]} Format */

/** @type {Format[]} */
const TABLES = [
  ["spreadsheet", "csv", "CSV for spreadsheets", "No text can be taken for a formula."],
  ["csv", "csv", "Standard CSV", "The exact text of each value, for programs."],
  ["tsv", "tsv", "TSV", "Terms with their languages and datatypes."],
];
/** @type {Record<"rows" | "triples", Format[]>} */
const FORMATS = {
  rows: [
    ...TABLES,
    ["json", "json", "JSON", "SPARQL’s format for results."],
    ["xml", "xml", "XML", "SPARQL’s format for results."],
  ],
  triples: [
    ["ttl", "ttl", "Turtle", "One triple on each line."],
    ["jsonld", "jsonld", "JSON-LD", ""],
    ["rdfxml", "rdf", "RDF/XML", ""],
    ...TABLES,
  ],
};

/**
 * @param {string} path
 * @param {Fields} fields
 * @param {keyof typeof FORMATS} form
 */
export function downloadButton(path, fields, form) {
  function open() {
    const closed = new AbortController();
    const save = async (/** @type {Format} */ [format, extension]) => {
      const response = await send(path, { ...fields, format }, { isPost: true, signal: closed.signal });
      const file = await response.blob().catch((error) => {
        throw isCancelled(error) ? error : new Failure(0, "The answer broke off, so nothing was saved.");
      });
      const href = URL.createObjectURL(file);
      h("a", { href, download: `answer.${extension}` }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
      element.close();
    };
    const choices = FORMATS[form].map((format) =>
      action([h("strong", "", format[2]), h("span", "quiet", format[3])], () => save(format)),
    );
    const element = dialog("Download the whole answer", h("div", "choices", choices));
    element.addEventListener("close", () => closed.abort());
  }
  return h("button", { type: "button", click: open }, icon("download"), "Download");
}
