// Whatever comes from the store enters the page as a text node, never as markup or as a link.

const MAX_ROWS = 1000;
const $ = (id) => document.getElementById(id);
let prefixes = [];
let running = new AbortController();
let oldest = "";

function element(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children);
  return node;
}

const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

function shorten(term) {
  for (const [alias, namespace] of prefixes) {
    const name = term.startsWith(`<${namespace}`) && term.slice(namespace.length + 1, -1);
    if (name && /^[\w-]+$/.test(name)) return `${alias}:${name}`;
  }
  return term;
}

async function request(path, options) {
  const response = await fetch(path, options);
  if (!response.ok) throw new Error((await response.text()).trim() || response.statusText);
  return response;
}

async function json(path, parameters, signal) {
  return (await request(`${path}?${new URLSearchParams(parameters)}`, { signal })).json();
}

function say(id, text, className = "quiet") {
  Object.assign($(id), { textContent: text, className });
}

function row(tag, terms, className = "") {
  const cell = (term) => Object.assign(element(tag, "", shorten(term)), { title: term });
  return element("tr", className, ...terms.map(cell));
}

// Fills the table with what `work` gives, and stops whatever was filling it before.
async function show(title, work) {
  running.abort();
  const own = (running = new AbortController());
  $("title").textContent = title;
  $("result").replaceChildren();
  $("stop").disabled = false;
  say("status", "Working…");
  try {
    const { rows, note } = await work(own.signal);
    if (running !== own) return;
    $("result").replaceChildren(...rows);
    say("status", note);
  } catch (error) {
    if (running !== own) return;
    say("status", own.signal.aborted ? "Stopped." : error.message, "error");
  }
  $("stop").disabled = true;
}

// Reads no more than the table shows; hanging up stops the query.
async function firstLines(response, limit) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  const cutShort = () => Promise.reject(new Error("The answer was cut short."));
  let [lines, rest] = [[], ""];
  while (lines.length <= limit) {
    const { done, value } = await reader.read().catch(cutShort);
    if (done) break;
    const parts = (rest + value).split("\n");
    rest = parts.pop();
    lines = lines.concat(parts);
  }
  reader.cancel().catch(() => {});
  const failure = lines.find((line) => line.startsWith('"ERROR <') && !line.includes('"', 1));
  if (failure) throw new Error(failure.slice(1));
  return lines;
}

// Shows rows of TSV, or lines of N-Triples.
function showAnswer(title, path, options) {
  return show(title, async (signal) => {
    const headers = { Accept: "text/tab-separated-values, application/n-triples" };
    const start = performance.now();
    const response = await request(path, { ...options, headers, signal });
    const isGraph = response.headers.get("Content-Type").includes("n-triples");
    const lines = await firstLines(response, MAX_ROWS + 1);
    const time = `${Math.round(performance.now() - start)} ms`;
    if (!isGraph && /^(true|false)$/.test(lines[0])) return { rows: [row("td", lines)], note: time };
    const split = (line) => (isGraph ? line.match(/^(\S+) (\S+) (.*) \.$/s).slice(1) : line.split("\t"));
    const columns = isGraph ? ["subject", "predicate", "object"] : split(lines.shift());
    const rows = lines.slice(0, MAX_ROWS).map((line) => row("td", split(line)));
    const size = count(rows.length, isGraph ? "triple" : "row");
    const note = lines.length > MAX_ROWS ? `The first ${size}; there are more` : `${size}, ${time}`;
    return { rows: [row("th", columns), ...rows], note };
  });
}

const at = () => $("at").value.trim().replace(/^now$/, "");

function runQuery() {
  const body = new URLSearchParams({ query: $("query").value, at: at() });
  showAnswer("Result", "sparql", { method: "POST", body });
}

function showGraph(name) {
  const title = `Graph ${shorten(name)}`;
  if (name === "DEFAULT" || name.startsWith("<")) {
    const graph = name === "DEFAULT" ? { default: "" } : { graph: name.slice(1, -1) };
    return showAnswer(title, `store?${new URLSearchParams({ ...graph, at: at() })}`);
  }
  return show(title, () => Promise.reject(new Error("A request cannot name a blank node.")));
}

function showCommit({ commit, time, message }) {
  return show(`Commit ${commit}`, async (signal) => {
    const { changes, more } = await json("changes", { commit, limit: MAX_ROWS }, signal);
    const rows = changes.map(({ action, terms }) => {
      const padding = Array(4 - terms.length).fill("");
      const cells = action.endsWith("prefix") ? [...terms, ...padding] : [...padding, ...terms];
      return row("td", [action, ...cells], action);
    });
    const size = count(rows.length, "change");
    const note = [message, `${time}, ${more ? `the first ${size}; there are more` : size}`];
    const columns = row("th", ["change", "subject", "predicate", "object", "graph"]);
    return { rows: [columns, ...rows], note: note.filter(Boolean).join("\n") };
  });
}

function item(label, detail, onclick) {
  const button = element("button", "", element("span", "", label), element("span", "quiet", detail));
  return element("li", "", Object.assign(button, { onclick, title: label }));
}

async function listGraphs() {
  try {
    const answer = await json("graphs", { at: at(), limit: MAX_ROWS });
    const { commit, total, graphs } = answer;
    prefixes = Object.entries(answer.prefixes);
    const entry = ({ name, quads }) => item(shorten(name), count(quads, "triple"), () => showGraph(name));
    $("graphs").replaceChildren(...graphs.map(entry));
    say("state", `${count(total, "graph")} at commit ${commit}`);
    say("graphs-note", total > graphs.length ? `and ${count(total - graphs.length, "other")}` : "");
  } catch (error) {
    say("graphs-note", error.message, "error");
  }
}

async function listCommits(before = "") {
  $("older").hidden = true;
  try {
    const { commits, more } = await json("log", { before, limit: 50 });
    const entry = (it) => {
      const detail = `${it.time.slice(0, 19).replace("T", " ")} UTC, +${it.asserted} −${it.retracted}`;
      return item(`${it.commit}: ${it.message ?? "(no message)"}`, detail, () => showCommit(it));
    };
    $("log")[before ? "append" : "replaceChildren"](...commits.map(entry));
    oldest = commits.at(-1)?.commit;
    $("older").hidden = !more;
    say("log-note", $("log").children.length ? "" : "None yet.");
  } catch (error) {
    say("log-note", error.message, "error");
  }
}

$("form").onsubmit = (event) => {
  event.preventDefault();
  runQuery();
  listGraphs();
  listCommits();
};
$("query").onkeydown = (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) $("form").requestSubmit();
};
$("stop").onclick = () => running.abort();
$("older").onclick = () => listCommits(oldest);
listGraphs();
listCommits();
