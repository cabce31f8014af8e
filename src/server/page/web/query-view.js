// Where queries, rules and updates are written. The URL has the text that was run last.

import { Failure } from "./api.js";
import { loadVocabulary } from "./completion.js";
import { fill, h } from "./dom.js";
import { editor } from "./editor.js";
import { examples } from "./examples.js";
import { icon } from "./icons.js";
import { isUpdate, queryOutput } from "./query-output.js";
import { record } from "./router.js";
import { recall, remember } from "./storage.js";
import { url } from "./urls.js";
import { later, problem } from "./widgets.js";

/** The server takes no longer URL than 64 KiB. */
const LONGEST_URL = 60_000;

/** The editors of each language, by the parameter that holds their text. */
const EDITORS = {
  sparql: { query: { label: "Query or update" } },
  rules: {
    program: { label: "Rules", placeholder: "Rules, which the goal below can use" },
    goal: { label: "Goal", placeholder: "A goal, such as rdf(S, P, O)", className: "goal" },
  },
};

/**
 * Somebody else may have written a URL, so opening it runs only what cannot write or reach another server.
 * @param {Question} question
 */
function reasonToWait(question) {
  const { query = "", goal = "", program = "" } = question;
  if (isUpdate(question)) return "Preview this update to see what it would change.";
  const hasService = /service(?!\s+(silent\s+)?<urn:tripledger:)|\\u/i.test(query);
  const mayCallOut = hasService || /service|\?\?|\\[^+=]/.test(`${goal} ${program}`);
  return mayCallOut && "This may ask another server, so read it before you run it.";
}

/** @param {Language} language */
function toolbar(language) {
  const tab = (/** @type {Language} */ it, /** @type {string} */ name) =>
    h("a", { href: url("query", { rules: it === "rules" }), "aria-current": it === language && "page" }, name);
  const hint = (/** @type {string} */ key, /** @type {string} */ effect) => [
    h("kbd", "", "Ctrl"),
    h("kbd", "", key),
    effect,
  ];
  const tabs = h("nav", { class: "tabs", "aria-label": "Languages" }, tab("sparql", "SPARQL"), tab("rules", "Rules"));
  return h("header", "", tabs, h("span", "quiet hints", hint("Enter", " runs "), hint("Space", " completes")));
}

/** @type {View} */
export async function queryView(parameters) {
  const language = parameters.has("rules") || parameters.has("goal") ? "rules" : "sparql";
  const names = Object.keys(EDITORS[language]);
  const isGiven = names.some((name) => parameters.get(name));
  const editors = new Map(
    Object.entries(EDITORS[language]).map(([name, looks]) => {
      const text = isGiven ? (parameters.get(name) ?? "") : recall(name);
      return [name, editor({ ...looks, text, language, changed })];
    }),
  );
  const output = queryOutput(failed);
  const reasons = h("input", { type: "checkbox", checked: parameters.get("entailment") === "rdfs", change: changed });
  const runButton = h("button", { type: "button", class: "primary", click: () => run() });
  const planButton = h(
    "button",
    { type: "button", click: () => run(true) },
    language === "sparql" ? "Plan" : "As SPARQL",
  );

  /** @returns {Question} */
  function question() {
    const texts = Object.fromEntries([...editors].map(([name, { input }]) => [name, input.value]));
    return { ...texts, entailment: reasons.checked ? "rdfs" : undefined };
  }

  function label() {
    planButton.hidden = isUpdate(question());
    fill(runButton, icon("run"), planButton.hidden ? "Preview" : "Run");
  }

  function changed() {
    for (const [name, { input }] of editors) remember(name, input.value);
    label();
    output.dropPreview();
  }

  /** @param {unknown} error */
  function failed(error) {
    const [, name = "", line, column, reason] =
      (error instanceof Failure && error.message.match(/^(\w+):(\d+):(\d+): (.*)/s)) || [];
    const place = editors.get(name === "update" ? "query" : name);
    if (!place) return problem(error);
    place.markFault(Number(line), Number(column));
    const where = language === "rules" ? `In the ${name}, line` : "Line";
    return problem(new Failure(400, `${where} ${line}, column ${column}: ${reason}`));
  }

  function run(wantsPlan = false) {
    const [asked, rules] = [question(), language === "rules"];
    if (!(asked.query ?? asked.goal)?.trim()) return editors.get(rules ? "goal" : "query")?.input.focus();
    const href = url("query", { ...asked, show: wantsPlan && "plan" });
    record(href.length < LONGEST_URL ? href : url("query", { rules }), "pushState");
    changed();
    for (const it of editors.values()) it.clearFault();
    return output.run(asked, wantsPlan);
  }

  /**
   * @param {Question} example
   * @param {boolean} isChosen
   */
  function use(example, isChosen) {
    for (const [name, text] of Object.entries(example)) editors.get(name)?.set(text, isChosen);
    if (isChosen) run();
  }

  const exampleList = later(h("div", "examples unseen"), async () => {
    const all = examples(await loadVocabulary(), language);
    if (all[0] && [...editors.values()].every(({ input }) => !input.value)) use(all[0], false);
    const buttons = all.map((it) =>
      h("button", { type: "button", class: "pill", click: () => use(it, true) }, h("bdi", "", it.title)),
    );
    return all.length > 0 && [h("span", "quiet", "Try"), buttons];
  });
  const keydown = (/** @type {KeyboardEvent} */ event) => {
    if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    run();
  };
  const title = "Also match what subclasses, subproperties, domains and ranges imply";
  const footer = h(
    "footer",
    "",
    h("div", "buttons", runButton, planButton),
    h("label", { class: "check", title }, reasons, "RDFS entailment"),
  );
  const sheets = [...editors.values()].map(({ element }) => element);
  const workbench = h("section", { class: "card workbench", keydown }, toolbar(language), sheets, footer);
  label();
  const reason = isGiven && reasonToWait(question());
  if (reason) output.show(h("p", "notice", reason));
  else if (parameters.get("query") || parameters.get("goal")) output.run(question(), parameters.get("show") === "plan");
  const content = h("div", "stack", h("h1", "hidden", "Query"), workbench, exampleList, output.element);
  return { title: "Query", content, focus: isGiven ? undefined : editors.get(names[0] ?? "")?.input };
}
