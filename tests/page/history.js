import assert from "node:assert/strict";
import { join } from "node:path";
import { copy, folder, inTab, M, SAMPLE, server } from "./fixture.js";
import { tripledger } from "./harness.js";

inTab("a commit shows old and new values side by side, also inside a restriction", async ({ open, texts, follow }) => {
  await open(`${SAMPLE}commit?id=4`);
  assert.deepEqual(await texts("del .value"), ["museum/shows some museum/Animal", "The Milkmaid en", "14"]);
  assert.deepEqual(await texts("ins .value"), ["museum/shows some foaf:Person", "The Kitchen Maid en", "15"]);
  assert.deepEqual(await texts("ins mark"), ["foaf:Person", "Kitchen Maid"]);
  await follow("Show only this");
  assert.deepEqual(await texts(".change h3"), ["museum/Portrait"]);
});

inTab("a long difference between two states comes in pages, and by status", async (tab) => {
  await tab.open(`${SAMPLE}compare?from=1&to=v1`);
  for (const shown of [50, 150, 250]) {
    await tab.sees(".more", `${shown} resources so far`);
    await tab.press("Show more");
  }
  await tab.sees(".more", "That is all: 251 resources");
  assert.equal(new Set(await tab.texts(".change h3")).size, 251);
  await tab.open(`${SAMPLE}compare?from=1&to=HEAD&status=changed`);
  assert.deepEqual(await tab.texts(".change h3"), ["The Kitchen Maid museum/milkmaid"]);
});

inTab(
  "the log is filtered by author, graph and time, and by a bar of the timeline",
  async ({ page, open, texts, press, leading, follow }) => {
    const db = join(folder, "dated");
    const commits = [
      ["2024-01-10T12:00:00Z", "Ada", "a"],
      ["2024-03-31T22:30:00Z", "Jan", "a"],
      ["2024-04-20T12:00:00Z", "Ada", "b"],
      ["2025-12-01T12:00:00Z", "Ada", "a"],
    ];
    const rows = commits.map(
      ([time, author, graph], n) =>
        `H time "${time}" .\nH author "${author}" .\nTX .\nA <s> <p> ${n} <${graph}> .\nTC .\n`,
    );
    tripledger(["apply", db], rows.join(""));
    await open(`${await server(db)}history`);
    const filtered = async () => {
      await leading(() => press("Filter"));
      return texts(".commit .serial");
    };
    await page.getByLabel("Author").fill("ada");
    assert.deepEqual(await filtered(), ["#4", "#3", "#1"]);
    await page.getByLabel("Graph").selectOption("a");
    assert.deepEqual(await filtered(), ["#4", "#1"]);
    await page.getByLabel("Before").fill("2025-01-01");
    assert.deepEqual(await filtered(), ["#1"]);
    await follow("Clear");
    // In Amsterdam, the second commit was made in April.
    await follow("2 commits from Apr 2024");
    assert.deepEqual(await texts(".commit .serial"), ["#3", "#2"]);
  },
  { timezoneId: "Europe/Amsterdam" },
);

inTab("one control moves every view to the past, and says so", async (tab) => {
  const { page, texts, follow } = tab;
  await tab.open(`${SAMPLE}resource?iri=${M}milkmaid`);
  await tab.press("Now");
  await page.keyboard.type("v1");
  await tab.sees("dialog", "Describe portraits");
  await tab.leading(() => page.keyboard.press("Enter"));
  await tab.sees(".banner", /You are looking at the past.*commit 2, v1/);
  assert.deepEqual(await texts("h1"), ["The Milkmaid"]);
  await follow("History");
  assert.deepEqual(await texts(".commit .serial"), ["#2", "#1"]);
  await follow("Query");
  await tab.run(`SELECT * { <${M}milkmaid> <${M}room> ?room }`);
  assert.deepEqual(await texts("td:last-child"), ["14"]);
  await follow("Back to the present");
  assert.deepEqual([await texts("td:last-child"), await texts(".banner")], [["15"], []]);
  await tab.open(`${SAMPLE}?at=nothing`);
  await tab.sees(".error", "nothing");
  await follow("Back to the present");
  await tab.sees("h1", "Overview");
});

inTab("a difference shows prefixes and declarations too", async ({ open, texts }) => {
  const db = copy("settings");
  tripledger(["prefix", db, "m", M]);
  tripledger(["declare", db, "m:pupilOf", "--inverse", "m:teacherOf"]);
  await open(`${await server(db)}compare?from=4&to=6`);
  assert.deepEqual((await texts(".ranking li")).sort(), [
    "Declaration that m:pupilOf and m:teacherOf are inverse added",
    `Prefix m: <${M}> added`,
  ]);
});

inTab("a pruned history says where it ends", async ({ open, sees, texts }) => {
  const db = copy("pruned");
  tripledger(["prune", db, "--before", "3"]);
  const url = await server(db);
  await open(`${url}history`);
  await sees("main", "Commits up to 2 have been pruned");
  await open(`${url}resource?iri=${M}vermeer&blame=true&at=2`);
  assert.deepEqual(await texts(".blame"), ["not in the history", "not in the history"]);
  await open(`${url}commit?id=1`);
  await sees("h1", "has been pruned");
});
