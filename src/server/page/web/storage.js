// What the page remembers. A browser may refuse to store anything, and it then lasts until a reload.

/** @type {Map<string, string>} */
const unstored = new Map();

/**
 * Several servers can share an origin behind a proxy, each under its own path.
 * @param {string} name
 */
const key = (name) => `tripledger:${new URL(".", location.href).pathname}:${name}`;

/** @param {string} name */
export function recall(name) {
  try {
    return unstored.get(name) ?? sessionStorage.getItem(key(name)) ?? localStorage.getItem(key(name)) ?? "";
  } catch {
    return "";
  }
}

/**
 * An empty value is forgotten.
 * @param {string} name
 * @param {string} value
 * @param {"tab" | "device"} scope
 */
export function remember(name, value, scope = "tab") {
  try {
    sessionStorage.removeItem(key(name));
    localStorage.removeItem(key(name));
    if (value) (scope === "tab" ? sessionStorage : localStorage).setItem(key(name), value);
    unstored.delete(name);
  } catch {
    unstored.set(name, value);
  }
}
