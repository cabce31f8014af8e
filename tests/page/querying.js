import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { inTab, M, SAMPLE } from "./fixture.js";
import { settled } from "./harness.js";

inTab("results are paged and sorted, their URL can be shared, and back finds the query before", async (tab) => {
  const { page, run, texts, follow } = tab;
  await tab.open(`${SAMPLE}query`);
  await run("ASK { ?s ?p 15 }");
  assert.deepEqual(await texts(".truth"), ["true"]);
  await run(`SELECT * { ?print <${M}copies> ?copies }`);
  await follow("copies");
  await follow("copies");
  await follow("Next page");
  const row = ["101", "museum/print149", "149"];
  assert.deepEqual(await texts("tbody tr:first-child td"), row);
  await page.reload();
  await settled(page);
  assert.deepEqual(await texts("tbody tr:first-child td"), row);
  await page.goBack();
  await tab.sees(".truth", "true");
  assert.equal(await page.locator("textarea").inputValue(), "ASK { ?s ?p 15 }");
});

inTab("every kind of term comes without its escapes, and a long answer is cut or stopped", async (tab) => {
  await tab.open(`${SAMPLE}query`);
  await tab.run(
    String.raw`SELECT * { VALUES ?x { "a\"b\\n\tc" "x"@en--rtl -1.5e0 "2024"^^xsd:gYear UNDEF <<( <s> rdfs:label "a )>> b" )>> } }`,
  );
  const terms = [
    String.raw`a"b\n c`,
    "x en--rtl",
    "-1.5e0 xsd:double",
    "2024 xsd:gYear",
    "",
    "« s rdfs:label a )>> b »",
  ];
  assert.deepEqual(await tab.texts("td:last-child"), terms);
  await tab.run("SELECT ?a { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i }");
  await tab.sees("h2", "The first 10,000 rows");
  await tab.page
    .locator("textarea")
    .fill("ASK { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l FILTER(CONCAT(STR(?a), STR(?d), STR(?g), STR(?j)) = '') }");
  await tab.press("Run");
  await tab.press("Stop");
  await tab.sees("h2", "Stopped");
});

inTab("the editor highlights, completes from the store, and marks an error at its place", async (tab) => {
  const { page, texts } = tab;
  await tab.open(`${SAMPLE}query`);
  await page.locator("textarea").fill("");
  for (const [typed, key] of [
    ["sel", "Tab"],
    [" * { ?who a Pers", "Enter"],
    [" ; foa", "Tab"],
    ["n", "Tab"],
    [" ?name ; pupil", "Tab"],
    [" ?wh", "Tab"],
  ]) {
    await page.keyboard.type(typed ?? "");
    await page.keyboard.press(key ?? "");
  }
  assert.equal(
    await page.locator("textarea").inputValue(),
    `SELECT * { ?who a foaf:Person ; foaf:name ?name ; <${M}pupilOf> ?who`,
  );
  assert.deepEqual(await texts(".copy .name"), ["foaf:Person", "foaf:name"]);
  await page.keyboard.type(" . night_w");
  await tab.sees("[role=option]", "The Night Watch");
  assert.deepEqual(await texts("[aria-selected=true]"), []);
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("Enter");
  assert.ok((await page.locator("textarea").inputValue()).endsWith(`?who . <${M}night-watch>`));
  await page.keyboard.press("Tab");
  assert.deepEqual(await texts(":focus"), ["Run"]);
  await tab.run('SELECT * {\n  ?s ?p "😀" nonsense }');
  await tab.sees(".error", "Line 2, column 13");
  assert.deepEqual(await texts(".fault"), ["nonsense"]);
});

inTab("every example runs, in SPARQL and as rules, and a query has a plan", async (tab) => {
  const { page, texts } = tab;
  await tab.open(`${SAMPLE}query`);
  for (const language of ["SPARQL", "Rules"]) {
    const titles = await texts(".examples button");
    assert.ok(titles.includes("Instances of foaf:Person"), titles.join());
    for (const title of titles) {
      await tab.leading(() => tab.press(title));
      assert.ok((await page.locator("tbody tr").count()) > 0, `${language}: ${title}`);
    }
    if (language === "SPARQL") await tab.follow("Rules");
  }
  await tab.run("parent(X, ");
  await tab.sees(".error", "In the goal, line 1");
  await page.getByLabel("Goal").fill("parent(X, Y)");
  await tab.leading(() => tab.press("As SPARQL"));
  await tab.follow("Open it, with its plan");
  await tab.press("Run it, and measure each step");
  await tab.sees(".listing", /scan.*rdfs:subClassOf.*found/);
});

inTab("entailment can be switched on", async ({ page, open, run, texts }) => {
  const query = `SELECT (COUNT(*) AS ?n) { ?work a <${M}Work> }`;
  await open(`${SAMPLE}query?query=${encodeURIComponent(query)}`);
  assert.deepEqual(await texts("td:last-child"), ["0"]);
  await page.getByLabel("RDFS entailment").check();
  await run(query);
  await open(page.url());
  assert.deepEqual(await texts("td:last-child"), ["2"]);
});

inTab("the download for spreadsheets keeps a formula text", async ({ page, open, press }) => {
  await open(`${SAMPLE}query?query=${encodeURIComponent("SELECT ('=1+2' AS ?x) {}")}`);
  for (const [name, text] of Object.entries({
    "CSV for spreadsheets": `\ufeffx\r\n"'=1+2"\r\n`,
    "Standard CSV": "x\r\n=1+2\r\n",
  })) {
    await press("Download");
    const [download] = await Promise.all([page.waitForEvent("download"), page.getByText(name).click()]);
    assert.equal(readFileSync(await download.path(), "utf8"), text);
  }
});
