import assert from "node:assert/strict";
import { join } from "node:path";
import { folder, inTab, M, SAMPLE, server } from "./fixture.js";
import { settled, tripledger } from "./harness.js";

inTab("the start leads to a resource, and back and forward find each view again", async (tab) => {
  const { page, open, follow, texts, leading } = tab;
  await open(SAMPLE);
  assert.deepEqual(await texts(".totals li"), ["535 triples", "2 graphs", "5 classes", "20 predicates", "4 commits"]);
  assert.equal((await texts(".ranking li"))[0], "foaf:Person 3");
  assert.equal((await texts("aside .message"))[0], "Move and rename the Milkmaid");
  await follow("foaf:Person");
  await follow("Johannes Vermeer");
  assert.equal(page.url(), `${SAMPLE}resource?iri=${M}vermeer`);
  assert.deepEqual(await texts(".incoming > div"), ["dcterms:creator The Kitchen Maid"]);
  await leading(() => page.locator(".neighbourhood .node", { hasText: "Kitchen" }).click());
  assert.equal(await page.title(), "The Kitchen Maid · tripledger");
  await leading(() => page.goBack());
  await tab.sees("h1", "Johannes Vermeer");
  await leading(() => page.goForward());
  await tab.sees("h1", "The Kitchen Maid");
  await follow("museum");
  assert.equal(page.url(), `${SAMPLE}resource?iri=local:/museum`);
  assert.deepEqual(await texts("aside .serial"), ["#4", "#1"]);
  await follow("Graph of 20 triples");
  assert.equal(await page.locator("tbody tr").count(), 20);
});

inTab("restrictions, lists and annotations are nested, and each value shows its commit", async (tab) => {
  await tab.open(`${SAMPLE}resource?iri=${M}Portrait`);
  assert.deepEqual(await tab.texts(".properties:not(.incoming) .value"), [
    "museum/Painting",
    "museum/shows some foaf:Person",
    "A painting that shows what somebody looks like museum/source the handbook",
    "sketch paint",
  ]);
  assert.deepEqual(await tab.texts("aside .message"), [
    "Move and rename the Milkmaid",
    "Describe portraits",
    "Load the museum",
  ]);
  await tab.follow("Show who changed it");
  assert.deepEqual(await tab.texts(".blame .author bdi"), ["Ada", "Ada", "Jan", "Jan"]);
  await tab.follow("museum/shows");
  assert.deepEqual(await tab.texts(".incoming .value"), ["museum/Portrait within its rdfs:subClassOf"]);
});

inTab("many links are paged, and going back keeps the place", async ({ page, open, follow, texts, leading }) => {
  await open(`${SAMPLE}resource?iri=${M}milkmaid`);
  await follow("List all 250");
  const subjects = await texts("tbody td:first-child");
  for (const _ of [2, 3]) {
    await follow("Next page");
    subjects.push(...(await texts("tbody td:first-child")));
  }
  assert.equal(new Set(subjects).size, 250);
  assert.match(page.url(), /page=3$/);
  const last = page.locator("tbody a").nth(90);
  await last.scrollIntoViewIfNeeded();
  const scroll = await page.evaluate(() => scrollY);
  await leading(() => last.click());
  await leading(() => page.goBack());
  await page.locator("tbody").waitFor();
  assert.ok(scroll > 0 && scroll === (await page.evaluate(() => scrollY)));
});

inTab(
  "the keyboard alone searches and browses, and labels are in the reader's language",
  async ({ page, open, sees, texts, leading }) => {
    await open(SAMPLE);
    await page.keyboard.press("Tab");
    await page.keyboard.press("Enter");
    assert.equal(await page.evaluate(() => document.activeElement?.tagName), "MAIN");
    await page.keyboard.type("/nächt");
    await sees("[role=option]", "De Nachtwacht");
    await page.keyboard.press("ArrowDown");
    await leading(() => page.keyboard.press("Enter"));
    assert.deepEqual(await texts("h1"), ["De Nachtwacht"]);
    await page.keyboard.press("Tab");
    await leading(() => page.keyboard.press("Enter"));
    assert.deepEqual(await texts("h1"), ["museum/Portrait"]);
    await page.keyboard.type("/foaf:Person");
    await leading(() => page.keyboard.press("Enter"));
    assert.deepEqual(await texts(".found"), ["foaf:Person"]);
  },
  { locale: "nl-NL" },
);

inTab(
  "every view fits a narrow screen, is dark if that is preferred, and names its controls",
  async ({ page, open }) => {
    const query = encodeURIComponent("SELECT * { ?s ?p ?o }");
    await open(SAMPLE);
    for (const view of [
      "",
      "search?q=a",
      `resource?iri=${M}Portrait&blame=true&at=v1`,
      "triples",
      `query?query=${query}`,
      "history",
      "commit?id=4",
      "compare?from=0",
    ]) {
      await page.evaluate(
        (href) => Object.assign(document.body.appendChild(document.createElement("a")), { href }).click(),
        `./${view}`,
      );
      await settled(page);
      assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), view);
      assert.equal(await page.locator("main .error").count(), 0, view);
      const tree = await page.locator("body").ariaSnapshot();
      assert.doesNotMatch(tree, /- (button|textbox|combobox|checkbox)(:|$)/m, view);
    }
    await page.locator("button.primary").hover();
    const colour = await page.locator("button.primary").evaluate((it) => getComputedStyle(it).backgroundColor);
    assert.match(colour, /^color\(srgb 0\.06\d* 0\.40/, "a button keeps its colour under the pointer");
    assert.equal(await page.evaluate(() => getComputedStyle(document.body).backgroundColor), "rgb(17, 20, 22)");
  },
  { viewport: { width: 360, height: 700 }, colorScheme: "dark" },
);

inTab("an empty store says how to load something, and that command works", async ({ open, texts }) => {
  const url = await server(join(folder, "empty"), "--writable");
  await open(url);
  const [, ...words] = (await texts(".command code"))[0]?.split(" ") ?? [];
  tripledger([...words.map((word) => (word === "data.ttl" ? "-" : word)), "--format", "ttl"], "<a:s> <a:p> 1 .");
  await open(url);
  assert.equal((await texts(".totals li"))[0], "1 triple");
});
