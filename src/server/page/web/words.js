// Which words differ between two versions of a text.

import { h } from "./dom.js";
import { visible } from "./format.js";

/** The largest table for the longest common subsequence. Beyond it, all between the common ends is marked. */
const MOST_CELLS = 400_000;
/** Of a longer part that both versions have, only the ends are shown. */
const MOST_SHARED = 400;

/**
 * Scripts without spaces are compared by characters.
 * @param {string} text
 */
const split = (text) => text.match(/[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}]|[\p{L}\p{N}\p{M}]+|\s+|./gsu) ?? [];

/**
 * For each word of each version, whether the other has it too.
 * @param {string[]} a
 * @param {string[]} b
 */
function shared(a, b) {
  const [inA, inB] = [a.map(() => false), b.map(() => false)];
  const pair = (/** @type {number} */ i, /** @type {number} */ j) => {
    if (a[i] !== b[j]) return false;
    [inA[i], inB[j]] = [true, true];
    return true;
  };
  let [start, rows, columns] = [0, a.length, b.length];
  while (rows > 0 && columns > 0 && pair(start, start)) [start, rows, columns] = [start + 1, rows - 1, columns - 1];
  while (rows > 0 && columns > 0 && pair(start + rows - 1, start + columns - 1))
    [rows, columns] = [rows - 1, columns - 1];
  if (rows * columns > MOST_CELLS) return { inA, inB };
  const table = new Uint32Array((rows + 1) * (columns + 1));
  const longest = (/** @type {number} */ i, /** @type {number} */ j) => table[i * (columns + 1) + j] ?? 0;
  for (let i = rows - 1; i >= 0; i -= 1) {
    for (let j = columns - 1; j >= 0; j -= 1) {
      table[i * (columns + 1) + j] =
        a[start + i] === b[start + j] ? longest(i + 1, j + 1) + 1 : Math.max(longest(i + 1, j), longest(i, j + 1));
    }
  }
  for (let [i, j] = [0, 0]; i < rows && j < columns; ) {
    if (pair(start + i, start + j)) [i, j] = [i + 1, j + 1];
    else if (longest(i + 1, j) >= longest(i, j + 1)) i += 1;
    else j += 1;
  }
  return { inA, inB };
}

/**
 * @param {string[]} words
 * @param {boolean[]} isShared
 * @returns {Child}
 */
function marked(words, isShared) {
  /** @type {{ text: string, isShared: boolean }[]} */
  const runs = [];
  for (const [at, word] of words.entries()) {
    // A space between two changed words belongs to the change.
    const stays =
      Boolean(isShared[at]) && (word.trim() !== "" || isShared[at - 1] !== false || isShared[at + 1] !== false);
    const run = runs.at(-1);
    if (run?.isShared === stays) run.text += word;
    else runs.push({ text: word, isShared: stays });
  }
  return runs.map(({ text, isShared }) => {
    if (!isShared) return h("mark", "", visible(text).replaceAll("\r", "␍").replaceAll("\n", "↵\n"));
    const characters = [...text];
    if (characters.length <= MOST_SHARED) return visible(text);
    const [start, end] = [characters.slice(0, 120), characters.slice(-120)].map((part) => visible(part.join("")));
    return [start, h("span", "quiet", " […] "), end];
  });
}

/**
 * Both versions with their differences marked, or `null` if they have too little in common for that to help.
 * @param {string} before
 * @param {string} after
 * @returns {[Child, Child] | null}
 */
export function markWords(before, after) {
  const [a, b] = [split(before), split(after)];
  const { inA, inB } = shared(a, b);
  const common = a.filter((word, at) => inA[at] && word.trim()).join("").length;
  return 4 * common >= Math.min(before.length, after.length) ? [marked(a, inA), marked(b, inB)] : null;
}
