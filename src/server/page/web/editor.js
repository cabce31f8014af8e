// A text area for SPARQL or rules. Its text is transparent, and a coloured copy lies exactly under it,
// so that typing, selecting and undoing are the browser's own.

import { complete, completeByLabel } from "./completion.js";
import { fill, h } from "./dom.js";
import { visible } from "./format.js";
import { suggestions } from "./suggestions.js";
import { tokenize } from "./tokens.js";

/** A longer text has no colours and no completion. */
const LONGEST = 50_000;
const PAUSE = 250;

/**
 * @param {object} options
 * @param {string} options.label
 * @param {string} options.text
 * @param {Language} options.language
 * @param {string} [options.placeholder]
 * @param {string} [options.className]
 * @param {() => void} options.changed
 */
export function editor({ label, text, language, placeholder, className = "", changed }) {
  const input = h(
    "textarea",
    { "aria-label": label, placeholder, spellcheck: "false", autocapitalize: "off", autocomplete: "off", rows: 1 },
    text,
  );
  const copy = h("div", { class: "copy", "aria-hidden": "true" });
  const list = suggestions(input);
  const element = h("div", `editor ${className}`, h("div", "sheet", h("div", "layers", copy, input)), list.element);
  let isInserting = false;
  let search = new AbortController();

  /** @param {number} fault Where an error is, or -1. */
  function paint(fault = -1) {
    const { value } = input;
    const tokens = value.length > LONGEST ? [{ kind: "word", text: value, start: 0 }] : tokenize(value, language);
    const lines = [h("div")];
    let line = lines[0];
    const faulty =
      fault < 0 ? undefined : tokens.find(({ kind, text, start }) => start + text.length > fault && kind !== "space");
    for (const token of tokens) {
      for (const [at, part] of token.text.split("\n").entries()) {
        if (at > 0) lines.push(h("div"));
        line = lines.at(-1);
        if (token === faulty && at === 0) line?.classList.add("faulty");
        if (part) line?.append(h("span", token === faulty ? `${token.kind} fault` : token.kind, part));
      }
    }
    if (fault >= 0 && !faulty) lines.findLast((it) => it.textContent?.trim())?.classList.add("faulty", "unfinished");
    fill(copy, lines);
    input.ariaInvalid = String(fault >= 0);
  }

  /**
   * Changes the text in a way that the browser can undo.
   * @param {number} start
   * @param {number} end
   * @param {string} insertion
   */
  function replace(start, end, insertion) {
    isInserting = true;
    input.focus();
    input.setSelectionRange(start, end);
    if (!document.execCommand("insertText", false, insertion)) {
      input.setRangeText(insertion, start, end, "end");
      input.dispatchEvent(new Event("input"));
    }
    isInserting = false;
  }

  /** @param {number} offset */
  function placeListAt(offset) {
    const lines = input.value.slice(0, offset).split("\n");
    const line = copy.children[lines.length - 1];
    let rest = lines.at(-1)?.length ?? 0;
    const span = [...(line?.children ?? [])].find((it) => {
      rest -= it.textContent?.length ?? 0;
      return rest < 0;
    });
    const [frame, place] = [element, span ?? line?.lastElementChild ?? line ?? element].map((it) =>
      it.getBoundingClientRect(),
    );
    if (!frame || !place) return;
    const left = (span || !line?.lastElementChild ? place.left : place.right) - frame.left - 10;
    list.element.style.left = `${Math.max(0, Math.min(left, frame.width - list.element.offsetWidth))}px`;
    list.element.style.top = `${place.bottom - frame.top + 4}px`;
  }

  /** @param {boolean} isAsked */
  function suggest(isAsked) {
    const [{ value }, caret] = [input, input.selectionStart];
    if (value.length > LONGEST || /^[\p{L}\d_]/u.test(value.slice(caret, caret + 2))) return list.show([]);
    const { typed, completions, mayBeLabel } = complete(value.slice(0, caret), value, language, isAsked);
    /** @param {import("./completion.js").Completion} completion */
    const item = ({ text, detail, declaration = "" }) => ({
      content: [h("code", "", visible(text)), h("bdi", "id", visible(detail))],
      choose: () => {
        const start = caret - typed.length;
        replace(start, caret, text);
        if (declaration) replace(0, 0, declaration);
        input.selectionStart = input.selectionEnd = declaration.length + start + text.length;
        if (text.endsWith(":")) suggest(true);
      },
    });
    list.show(completions.map(item), 0);
    placeListAt(caret - typed.length);
    search.abort();
    search = new AbortController();
    const [extend, { signal }] = [list.extender(), search];
    const addLabelled = async () => {
      // If the search fails, the other completions are still of use.
      const found = await completeByLabel(typed, value, language, signal).catch(() => []);
      const others = found.filter(({ text }) => text !== typed && !completions.some((it) => it.text === text));
      // What comes unasked and late must not catch an Enter that was meant to start a new line.
      extend(others.map(item), isAsked ? 0 : -1);
      if (!signal.aborted) placeListAt(caret - typed.length);
    };
    if (mayBeLabel) setTimeout(addLabelled, isAsked ? 0 : PAUSE);
  }

  input.addEventListener("input", (event) => {
    paint();
    changed();
    if (!isInserting && event instanceof InputEvent && event.inputType === "insertText") suggest(false);
    else list.show([]);
  });
  input.addEventListener("click", () => list.show([]));
  input.addEventListener("keydown", (event) => {
    if (list.handle(event) || event.isComposing) return;
    if (!/^(.|Shift)$/u.test(event.key)) list.show([]);
    if (event.key === " " && event.ctrlKey) {
      event.preventDefault();
      suggest(true);
    } else if (event.key === "Enter" && !event.ctrlKey && !event.metaKey) {
      event.preventDefault();
      const line = input.value.slice(0, input.selectionStart).split("\n").at(-1) ?? "";
      const indent = (line.match(/^[ \t]*/)?.[0] ?? "") + (/(\{|:-)\s*$/.test(line) ? "  " : "");
      replace(input.selectionStart, input.selectionEnd, `\n${indent}`);
    }
  });
  paint();

  return {
    element,
    input,
    /**
     * @param {string} value
     * @param {boolean} isTyped Whether it counts as the reader's own edit, which can be undone.
     */
    set(value, isTyped) {
      if (isTyped) replace(0, input.value.length, value);
      else input.value = value;
      paint();
    },
    clearFault: () => paint(),
    /**
     * Marks a place, and puts the caret there.
     * @param {number} line From 1.
     * @param {number} column In characters, from 1.
     */
    markFault(line, column) {
      const lines = input.value.split("\n");
      const before = [...lines.slice(0, line - 1), [...(lines[line - 1] ?? "")].slice(0, column - 1).join("")].join(
        "\n",
      );
      paint(before.length);
      input.focus();
      input.setSelectionRange(before.length, before.length);
    },
  };
}
