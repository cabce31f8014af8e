// Reads the start of an answer from /sparql or /rules. It asks for TSV, which can be read a line at a time.

import { Failure, isCancelled, send, warningsOf } from "./api.js";
import { XSD } from "./vocabulary.js";

export const MOST_ROWS = 10_000;
const MOST_CHARACTERS = 32_000_000;

/** @typedef {{ columns: string[], rows: (Term | null)[][], isCut: boolean, truth: boolean | null, warnings: string[] }} Answer */

const TOKEN = /<<\(|\)>>|<[^>]*>|"[^"\\]*(?:\\.[^"\\]*)*"(?:@\S+|\^\^<[^>]*>)?|\S+/g;
/** @type {Record<string, string>} */
const ESCAPES = { t: "\t", n: "\n", r: "\r", b: "\b", f: "\f" };

/** @param {string} text */
function unescaped(text) {
  return text.replace(/\\(?:u(\w{4})|U(\w{8})|(.))/g, (_, short, long, plain) =>
    plain ? (ESCAPES[plain] ?? plain) : String.fromCodePoint(Number.parseInt(short ?? long, 16)),
  );
}

/**
 * Takes one term off the front of the tokens.
 * @param {string[]} tokens
 * @returns {Term}
 */
function take(tokens) {
  const token = tokens.shift() ?? "";
  if (token === "<<(") {
    const triple = [take(tokens), take(tokens), take(tokens)];
    tokens.shift();
    return { triple };
  }
  if (token.startsWith("<")) return { iri: unescaped(token.slice(1, -1)) };
  if (token.startsWith("_:")) return { blank: unescaped(token.slice(2)) };
  if (!token.startsWith('"')) {
    const type = /^(true|false)$/.test(token)
      ? "boolean"
      : /e/i.test(token)
        ? "double"
        : token.includes(".")
          ? "decimal"
          : "integer";
    return { text: token, datatype: XSD + type };
  }
  const end = token.lastIndexOf('"');
  const [text, suffix] = [unescaped(token.slice(1, end)), token.slice(end + 1)];
  const [lang, dir] = suffix.slice(1).split("--");
  if (suffix.startsWith("@")) return { text, lang, dir };
  return suffix ? { text, datatype: unescaped(suffix.slice(3, -1)) } : { text };
}

/** @param {Response} response */
async function firstLines(response) {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let [text, lines] = ["", 0];
  try {
    while (reader && lines <= MOST_ROWS + 1 && text.length < MOST_CHARACTERS) {
      const { value } = await reader.read();
      if (value === undefined) return { text, isWhole: true };
      text += value;
      lines += value.split("\n").length - 1;
    }
  } catch (error) {
    // The server breaks off an answer that fails late, and says why in its last line.
    const reason = text.match(/^"ERROR\W*(.*)\s*$/m)?.[1];
    throw isCancelled(error) ? error : new Failure(0, `The answer broke off${reason ? `: ${reason}` : "."}`);
  }
  await reader?.cancel();
  return { text, isWhole: false };
}

/**
 * @param {string} path
 * @param {Fields} fields
 * @param {AbortSignal} signal
 * @returns {Promise<Answer>}
 */
export async function readAnswer(path, fields, signal) {
  const response = await send(path, { ...fields, format: "tsv" }, { isPost: true, signal });
  const { text, isWhole } = await firstLines(response);
  const [header = "", ...lines] = text.split("\n").slice(0, -1);
  const columns = header.split("\t").filter((name) => name.startsWith("?"));
  const cell = (/** @type {string} */ field) => (field ? take(field.match(TOKEN) ?? []) : null);
  return {
    columns: columns.map((name) => name.slice(1)),
    rows: lines.slice(0, MOST_ROWS).map((line) => line.split("\t", columns.length).map(cell)),
    isCut: !isWhole || lines.length > MOST_ROWS,
    truth: /^(true|false)$/.test(header) ? header === "true" : null,
    warnings: warningsOf(response),
  };
}
