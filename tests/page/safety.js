import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { browser, copy, folder, inTab, SAMPLE, server } from "./fixture.js";
import { tripledger } from "./harness.js";

const MARKUP = "<img src=x onerror=alert(1)><b>bold</b>";
const SCRIPT = "javascript:alert(1)";

inTab("markup in literals, labels, messages, authors and URLs stays text, and no IRI is a script", async (tab) => {
  const db = join(folder, "markup");
  const patch = `H message "${MARKUP}" .\nH author "${MARKUP}" .\nTX .
    A <${SCRIPT}> <http://www.w3.org/2000/01/rdf-schema#label> "${MARKUP}" <${SCRIPT}> .
    A <${SCRIPT}> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <${SCRIPT}> <${SCRIPT}> .
    A <a:s> <${SCRIPT}> <${SCRIPT}> <${SCRIPT}> .
    A <${SCRIPT}> <a:p> "\\u202Eabc"^^<${SCRIPT}> <${SCRIPT}> .\nTC .\n`;
  tripledger(["apply", db], patch);
  const [url, markup] = [await server(db), encodeURIComponent(MARKUP)];
  const query = encodeURIComponent(`SELECT * { ?s ?p ?o } # ${MARKUP}`);
  for (const view of [
    "",
    `search?q=${markup}`,
    `resource?iri=${markup}`,
    `history?author=${markup}`,
    "commit?id=1",
    `query?query=${query}`,
    `?at=${markup}`,
    `resource?iri=${SCRIPT}&blame=true`,
  ]) {
    await tab.open(url + view);
    await tab.sees("main", MARKUP);
    assert.equal(await tab.page.locator("main img, b").count(), 0, view);
    const links = await tab.page.locator("a").evaluateAll((all) => all.map((link) => link.getAttribute("href")));
    assert.deepEqual(
      links.filter((href) => !href?.startsWith("./")),
      [],
      view,
    );
  }
  await tab.sees(".literal", "⟨U+202E⟩abc");
});

inTab("a shared URL does not run an update, or a query that asks another server", async ({ page, open, sees }) => {
  const url = await server(copy("shared"), "--writable");
  page.on("request", (request) => assert.equal(request.method(), "GET"));
  await open(`${url}query?query=DROP ALL`);
  await sees(".notice", "Preview this update");
  await open(`${url}query?query=${encodeURIComponent(`SELECT * { SERVICE <${SAMPLE}sparql> { ?s ?p ?o } }`)}`);
  await sees(".notice", "This may ask another server");
});

test("a form on another site cannot write, and the policy refuses markup from a script", async () => {
  const [url, page] = [await server(copy("forged"), "--writable"), await browser.newPage()];
  for (const route of ["sparql", "page/undo"]) {
    await page.goto("about:blank");
    await page.setContent(
      `<form method=post action="${url}${route}"><input name=update value="DROP ALL"><button name=commit value=4>`,
    );
    await page.locator("button").click();
    await page.getByText("may not use this server").waitFor();
  }
  await page.goto(url);
  await assert.rejects(
    page.evaluate(() => document.body.insertAdjacentHTML("beforeend", "<b>")),
    /TrustedHTML/,
  );
  await page.close();
});
