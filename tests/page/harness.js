// Runs the command, its server and Chromium, for the tests and the benchmark of the page.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const PROGRAM = process.env.TRIPLEDGER ?? join(ROOT, "target/debug/tripledger");
const ENVIRONMENT = { PATH: process.env.PATH, NO_PROXY: "*" };

// Each server adds a listener, which ends it with this process.
process.setMaxListeners(0);

/**
 * @param {string[]} words
 * @param {string} [input]
 */
export function tripledger(words, input) {
  return execFileSync(PROGRAM, words, { input, encoding: "utf8", stdio: "pipe", env: ENVIRONMENT });
}

/** A folder that is deleted when the process ends. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "tripledger-page-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/**
 * @param {string} db
 * @param {string[]} flags
 */
export async function serve(db, flags = []) {
  const words = ["serve", db, "--bind", "127.0.0.1:0", ...flags];
  const server = spawn(PROGRAM, words, { stdio: ["ignore", "pipe", "ignore"], env: ENVIRONMENT });
  const ended = once(server, "exit");
  process.on("exit", () => server.kill());
  const [line] = await Promise.race([once(createInterface(server.stdout), "line"), ended]);
  const url = String(line).match(/http\S+/)?.[0];
  if (!url) throw new Error(`tripledger ${words.join(" ")} did not start`);
  const stop = async () => {
    server.kill();
    await ended;
  };
  return { url, stop };
}

export function launch() {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const executablePath = process.env.CHROMIUM ?? folders.map((it) => join(it, "chromium")).find(existsSync);
  if (!executablePath) throw new Error("install Chromium, or set CHROMIUM to its path");
  const flags = "gpu quic background-networking component-update sync".split(" ").map((it) => `--disable-${it}`);
  const offline = ["--no-first-run", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
  return chromium.launch({ executablePath, args: [...flags, ...offline] });
}

/**
 * Gives the browser the files in the source tree in place of those in the binary.
 * @param {import("playwright-core").BrowserContext} context
 */
async function useSources(context) {
  const read = (/** @type {string} */ name) => readFileSync(join(ROOT, "src/server/page/web", name), "utf8");
  await context.route(/\/page(\/[\w-]+\.js|\.js|\.css)$/, (route) => {
    const name = route.request().url().replace(/.*\//, "");
    const script = (/** @type {string} */ body) => route.fulfill({ contentType: "text/javascript", body });
    if (name !== "page.css") return script(name === "page.js" ? 'import "./page/main.js";' : read(name));
    const sheets = read("../files.rs").match(/[a-z]+\.css(?=")/g) ?? [];
    const body = sheets.filter((it) => it !== name).map(read);
    return route.fulfill({ contentType: "text/css", body: body.join("") });
  });
}

/**
 * A new tab that shares nothing with any other.
 * @param {import("playwright-core").Browser} browser
 * @param {import("playwright-core").BrowserContextOptions} options
 */
export async function newTab(browser, options = {}) {
  const usual = { viewport: { width: 1280, height: 860 }, locale: "en-GB", timezoneId: "UTC" };
  const context = await browser.newContext({ ...usual, ...options });
  if (process.env.PAGE_FROM_SOURCES) await useSources(context);
  return context.newPage();
}

/**
 * Waits until the view and all its parts have come.
 * @param {import("playwright-core").Page} page
 */
export async function settled(page) {
  await page.locator("main:not([aria-busy], :has([aria-busy])) > *").waitFor({ state: "attached" });
}
