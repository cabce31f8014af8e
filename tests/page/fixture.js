// The stores of the tests, and a test that has a tab of its own.

import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { launch, newTab, ROOT, scratch, serve, settled, tripledger } from "./harness.js";

export const M = "http://example.org/museum/";
export const folder = scratch();
export const browser = await launch();

/**
 * @param {string} db
 * @param {string} text
 * @param {string[]} flags
 */
export const update = (db, text, ...flags) => tripledger(["update", db, `PREFIX : <${M}> ${text}`, ...flags]);

const sample = join(folder, "sample");
tripledger([
  "load",
  sample,
  join(ROOT, "examples/museum.ttl"),
  "-g",
  "museum",
  "-m",
  "Load the museum",
  "--author",
  "Ada",
]);
update(
  sample,
  `INSERT DATA { GRAPH <model> {
    :Portrait rdfs:subClassOf [ a owl:Restriction ; owl:onProperty :shows ; owl:someValuesFrom :Animal ] ;
      rdfs:comment "A painting that shows what somebody looks like" ; :steps ( "sketch" "paint" ) .
    [] a owl:Axiom ; owl:annotatedSource :Portrait ; owl:annotatedProperty rdfs:comment ;
      owl:annotatedTarget "A painting that shows what somebody looks like" ; :source "the handbook" .
    ${Array.from({ length: 250 }, (_, n) => `:print${n} :after :milkmaid ; :copies ${n} .`).join(" ")}
  } }`,
  ...["-m", "Describe portraits", "--author", "Jan"],
);
tripledger(["tag", sample, "v1"]);
update(
  sample,
  `WITH <museum> DELETE { :milkmaid :room 14 ; rdfs:label "The Milkmaid"@en }
     INSERT { :milkmaid :room 15 ; rdfs:label "The Kitchen Maid"@en } WHERE {} ;
   WITH <model> DELETE { ?r owl:someValuesFrom :Animal } INSERT { ?r owl:someValuesFrom foaf:Person }
     WHERE { ?r owl:onProperty :shows }`,
  ...["-m", "Move and rename the Milkmaid", "--author", "Ada"],
);

/** @type {(() => Promise<void>)[]} */
const stops = [];
after(() => Promise.all([browser.close(), ...stops.map((stop) => stop())]));

/**
 * @param {string} db
 * @param {string[]} flags
 */
export async function server(db, ...flags) {
  const { url, stop } = await serve(db, flags);
  stops.push(stop);
  return url;
}

/**
 * A store of its own with the sample's four commits.
 * @param {string} name
 */
export function copy(name) {
  cpSync(sample, join(folder, name), { recursive: true });
  return join(folder, name);
}

/** A read-only server of the sample. */
export const SAMPLE = await server(sample);

/** @param {import("playwright-core").Page} page */
function helpers(page) {
  /** Does something that leads to another URL, and waits for its view. */
  const leading = async (/** @type {() => Promise<unknown>} */ act) => {
    const before = page.url();
    await act();
    await page.waitForURL((url) => url.href !== before, { waitUntil: "commit" });
    await settled(page);
  };
  return {
    page,
    leading,
    open: async (/** @type {string} */ url) => {
      await page.goto(url);
      await settled(page);
    },
    follow: (/** @type {string} */ name) =>
      leading(() => page.getByRole("link", { name, exact: true }).first().click()),
    press: (/** @type {string} */ name) => page.getByRole("button", { name, exact: true }).last().click(),
    /** Waits for an element that has this text. */
    sees: (/** @type {string} */ selector, /** @type {string | RegExp} */ hasText) =>
      page.locator(selector, { hasText }).first().waitFor(),
    texts: async (/** @type {string} */ selector) =>
      (await page.locator(selector).allInnerTexts()).map((text) => text.replace(/\s+/g, " ").trim()),
    run: async (/** @type {string} */ text) => {
      await page.locator("textarea").last().fill(text);
      await page.keyboard.press("Control+Enter");
      await settled(page);
    },
  };
}

/**
 * A test in a new tab. It fails if a script does, if the policy has to block anything, or if the page asks another host.
 * @param {string} name
 * @param {(tab: ReturnType<typeof helpers>) => Promise<void>} body
 * @param {import("playwright-core").BrowserContextOptions} [options]
 */
export function inTab(name, body, options) {
  test(name, async () => {
    const page = await newTab(browser, options);
    /** @type {string[]} */
    const faults = [];
    page.setDefaultTimeout(20_000);
    page.on("pageerror", (error) => faults.push(String(error.stack)));
    page.on("dialog", (dialog) => faults.push(`a dialog: ${dialog.message()}`));
    page.on("console", (message) => /Content.Security|Trusted/i.test(message.text()) && faults.push(message.text()));
    page.on(
      "request",
      (request) => /^(blob:)?http:\/\/127\.0\.0\.1:/.test(request.url()) || faults.push(request.url()),
    );
    try {
      await body(helpers(page));
    } finally {
      await page.context().close();
      assert.deepEqual(faults, []);
    }
  });
}
