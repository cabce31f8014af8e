// Runs what is in the editor, and shows the answer, the plan or the preview under it.

import { readAnswer } from "./answers.js";
import { isCancelled } from "./api.js";
import { fill, h } from "./dom.js";
import { downloadButton } from "./downloads.js";
import { count, number } from "./format.js";
import { compiledCard, planCard } from "./plan.js";
import { preview } from "./preview.js";
import { resultTable } from "./results.js";
import { formOf } from "./tokens.js";
import { card, warnings } from "./widgets.js";

/** @param {Question} question */
export const isUpdate = ({ query = "" }) => formOf(query) === "update";

/**
 * @param {Question} question
 * @param {AbortSignal} signal
 */
async function answerCard(question, signal) {
  const [path, start] = [question.query === undefined ? "rules" : "sparql", performance.now()];
  const answer = await readAnswer(path, question, signal);
  const form = formOf(question.query ?? "") === "triples" ? "triples" : "rows";
  const size = `${answer.isCut ? "The first " : ""}${count(answer.rows.length, form === "rows" ? "row" : "triple")}`;
  const took = h("span", "quiet", ` in ${number(Math.round(performance.now() - start))} ms`);
  const content =
    answer.truth === null
      ? card([size, took], downloadButton(path, question, form), await resultTable(answer))
      : card(["Answer", took], null, h("p", "truth", String(answer.truth)));
  return [warnings(answer.warnings), content];
}

/** @param {(error: unknown) => Child} failed */
export function queryOutput(failed) {
  const element = h("div", "stack output");
  /** Tells a screen reader how it went, without reading out the whole table. */
  const status = h("p", { class: "hidden", role: "status" });
  let [running, showsPreview] = [new AbortController(), false];

  /** @param {Child} content */
  function show(content) {
    fill(element, content).removeAttribute("aria-busy");
    fill(status, element.querySelector("h2")?.textContent);
  }

  /** @param {Child} [content] */
  function stop(content) {
    running.abort();
    show(content);
  }

  /**
   * @param {Question} question
   * @param {boolean} wantsPlan
   */
  async function run(question, wantsPlan) {
    const button = h("button", { type: "button", click: () => stop(card("Stopped", null)) }, "Stop");
    stop(card(h("span", "working", "Working…"), button));
    element.setAttribute("aria-busy", "true");
    [running, showsPreview] = [new AbortController(), isUpdate(question)];
    const { signal } = running;
    const plan = question.query === undefined ? compiledCard : planCard;
    const work = showsPreview
      ? preview(question, signal, () => run(question, false))
      : (wantsPlan ? plan : answerCard)(question, signal);
    const content = await work.catch((error) => (isCancelled(error) || signal.aborted ? null : failed(error)));
    if (content && !signal.aborted) show(content);
  }

  /** After an edit, its button would commit another update than the one in the editor. */
  const dropPreview = () => showsPreview && stop();

  return { element: [element, status], run, show, dropPreview };
}
