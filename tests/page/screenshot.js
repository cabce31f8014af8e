// Makes the README's picture of the page, from the sample in examples/ and a few edits.

import { join } from "node:path";
import { launch, newTab, ROOT, scratch, serve, settled, tripledger } from "./harness.js";

const M = "http://example.org/museum/";
const db = join(scratch(), "db");
const by = (/** @type {string} */ author, /** @type {string} */ message) => ["--author", author, "-m", message];

/**
 * @param {string} author
 * @param {string} message
 * @param {string} change
 */
const edit = (author, message, change) =>
  tripledger(["update", db, `PREFIX : <${M}> WITH <museum> ${change} WHERE {}`, ...by(author, message)]);

tripledger(["load", db, join(ROOT, "examples/museum.ttl"), "-g", "museum", ...by("import", "Load the collection")]);
tripledger(["prefix", db, "m", M]);
edit(
  "curator",
  "Describe the Night Watch",
  `INSERT { :night-watch dcterms:description "A militia company of Amsterdam marches out."@en .
     :honour rdfs:label "Gallery of Honour"@en ; :shows :night-watch .
     :study rdfs:label "Study of the paint"@en ; dcterms:subject :night-watch }`,
);
tripledger(["tag", db, "spring"]);
edit("registrar", "Move it to room 8", "DELETE { :night-watch :room 12 } INSERT { :night-watch :room 8 }");

const [server, browser] = [await serve(db, ["--writable"]), await launch()];
const page = await newTab(browser, { viewport: { width: 1280, height: 882 } });
await page.goto(`${server.url}resource?iri=${M}night-watch&blame=true`);
await settled(page);
await page.screenshot({ path: join(ROOT, "docs/page.png") });
await Promise.all([browser.close(), server.stop()]);
