import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { copy, folder, inTab, M, server, update } from "./fixture.js";
import { settled, tripledger } from "./harness.js";

const MOVE = `WITH <museum> DELETE { ?work <${M}room> 15 } INSERT { ?work <${M}room> 16 } WHERE { ?work <${M}room> 15 }`;

/** @param {string} db */
const last = (db) => JSON.parse(tripledger(["log", db, "--limit", "1", "--json"]));

inTab("a preview commits nothing, and its commit is refused once the store has changed", async (tab) => {
  const [db, { page, press, sees }] = [copy("preview"), tab];
  const url = await server(db, "--writable");
  await tab.open(`${url}query`);
  await tab.run(MOVE);
  assert.deepEqual(await tab.texts(".side .value"), ["15", "16"]);
  assert.equal(last(db).commit, 4);

  update(url, "INSERT DATA { GRAPH <museum> { :sketch :room 15 } }");
  await press("Commit");
  await sees("[role=alert]", "The store has changed since this preview");
  assert.equal(last(db).commit, 5);

  await press("Preview again");
  await sees(".change", "sketch");
  await page.locator("textarea").press("Space");
  assert.equal(await page.getByRole("button", { name: "Commit", exact: true }).count(), 0);
  await press("Preview");
  await page.getByLabel("Message").fill("Move two works");
  await page.getByLabel("Author").fill("Piet");
  await tab.leading(() => press("Commit"));
  await sees("h1", "Move two works");
  assert.deepEqual([last(db).commit, last(db).author], [6, "Piet"]);
});

inTab("undo asks first, and asks again if later commits have changed the same triples", async (tab) => {
  const [db, { page, press, sees }] = [copy("undo"), tab];
  const url = await server(db, "--writable");
  await tab.open(`${url}commit?id=4`);
  await press("Undo");
  await page.keyboard.press("Enter");
  await page.locator("dialog").waitFor({ state: "detached" });
  assert.equal(last(db).commit, 4);

  update(url, MOVE);
  await press("Undo");
  await press("Undo the commit");
  await sees("dialog .warning", "commit 5");
  assert.equal(last(db).commit, 5);
  await tab.leading(() => press("Undo anyway"));
  await sees("h1", "Undo commit 4");
  assert.match(tripledger(["match", db, "-s", `${M}milkmaid`]), /"The Milkmaid"/);
});

inTab("a store that needs a token is read and written as that token allows", async (tab) => {
  const [db, tokens, { page, press, sees }] = [copy("tokens"), join(folder, "tokens.txt"), tab];
  writeFileSync(tokens, "visitor read sesame\nJan de Wit write open-sesame\n");
  const signIn = async (/** @type {string} */ token) => {
    await page.getByLabel("Token", { exact: true }).fill(token);
    await page.keyboard.press("Enter");
  };
  await tab.open(`${await server(db, "--writable", "--tokens", tokens)}query?query=${encodeURIComponent(MOVE)}`);
  await signIn("wrong");
  await sees(".error", "does not know this token");
  await signIn("sesame");
  await press("Preview");
  await sees(".warning", "Your token may only read");
  await press("visitor");
  await press("Sign out");
  await signIn("open-sesame");
  await sees(".account", "Jan de Wit");
  await page.reload();
  await press("Preview");
  await tab.leading(() => press("Commit"));
  assert.equal(last(db).author, "Jan de Wit");
  assert.doesNotMatch(page.url(), /sesame/);
});

inTab("a replica is read-only, and shows new commits as they come", async (tab) => {
  const [primary, replica] = [copy("primary"), join(folder, "replica")];
  tripledger(["replicate", primary, replica, "--once"]);
  await tab.open(`${await server(replica)}commit?id=4`);
  assert.equal(await tab.page.getByRole("button", { name: "Undo" }).count(), 0);
  await tab.follow("Query");
  await tab.run(MOVE);
  await tab.sees(".warning", "This server is read-only");
  await tab.follow("History");
  update(primary, MOVE, "-m", "On the primary");
  tripledger(["replicate", primary, replica, "--once"]);
  await tab.follow("Browse");
  await tab.page.goBack();
  await settled(tab.page);
  await tab.sees(".day + .commits", "On the primary");
});
