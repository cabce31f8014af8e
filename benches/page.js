// Times views of the web page in Chromium, for `measures/page.py`.
// Takes a store and a JSON list of [path, text that the view must show]. For each view it prints the
// milliseconds until that text appears, and until every part of the view has come.

import { launch, newTab, serve } from "../tests/page/harness.js";

const [db = "", views = "[]"] = process.argv.slice(2);
const browser = await launch();
for (const [path, text] of JSON.parse(views)) {
  // Neither the server nor the tab has anything cached.
  const [server, page] = [await serve(db), await newTab(browser)];
  page.setDefaultTimeout(300_000);
  await page.goto(`${server.url}health`);
  const start = performance.now();
  await page.goto(server.url + path, { waitUntil: "commit" });
  // A plain wait for an element backs off to half a second between its looks.
  const shows = (/** @type {string} */ wanted) => document.querySelector("main")?.textContent.includes(wanted);
  await page.waitForFunction(shows, text);
  const shown = performance.now() - start;
  await page.waitForFunction(() => !document.querySelector("[aria-busy]"));
  console.log(shown, performance.now() - start);
  const errors = await page.locator(".error").allInnerTexts();
  if (errors.length > 0) throw new Error(`${path}: ${errors}`);
  await page.context().close();
  await server.stop();
}
await browser.close();
