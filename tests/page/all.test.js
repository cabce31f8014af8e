// All tests run in one process, so that they share a browser.

import "./browsing.js";
import "./history.js";
import "./querying.js";
import "./writing.js";
import "./safety.js";
