// Times views of the web page in Chromium, for `measures/page.py`.
// Takes a store and a JSON list of [path, text that the view must show]. For each view it prints the
// milliseconds from the start of the navigation until that text is painted, and until every part of the view is.

import { setTimeout as sleep } from "node:timers/promises";
import { launch, newTab, serve } from "../tests/page/harness.js";

/** Chromium is busy for about this many milliseconds after it has opened a window. */
const REST = 1500;

/**
 * Runs in the page, and reports through its console. Playwright's own waits would load a large script meanwhile.
 * @param {string} wanted
 */
function watch(wanted) {
  /** @returns {Promise<number>} */
  const painted = (/** @type {() => unknown} */ isThere) =>
    new Promise((resolve) => {
      const frame = () => (isThere() ? setTimeout(() => resolve(performance.now())) : requestAnimationFrame(frame));
      requestAnimationFrame(frame);
    });
  const shows = () => document.querySelector("main")?.textContent.includes(wanted);
  const isWhole = () => shows() && !document.querySelector("[aria-busy]");
  Promise.all([painted(shows), painted(isWhole)]).then((times) => console.info(times.join(" ")));
}

const [db = "", views = "[]"] = process.argv.slice(2);
const browser = await launch();
for (const [path, text] of JSON.parse(views)) {
  // Neither the server nor the tab has anything cached.
  const [server, page] = [await serve(db), await newTab(browser)];
  await page.goto(`${server.url}health`);
  await page.addInitScript(watch, text);
  await sleep(REST);
  const report = page.waitForEvent("console", { predicate: (it) => it.type() === "info", timeout: 300_000 });
  await page.goto(server.url + path, { waitUntil: "commit" });
  console.log((await report).text());
  const errors = await page.locator(".error").allInnerTexts();
  if (errors.length > 0) throw new Error(`${path}: ${errors}`);
  await page.context().close();
  await server.stop();
}
await browser.close();
