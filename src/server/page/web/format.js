// Numbers, times and stored text, as people read them.

// The objects of `Intl` are slow to make, so each is made once, and only when a view needs it.

/** @param {number} value A whole number. */
export const number = (value) => String(value).replace(/\B(?=(\d{3})+$)/g, ",");

/**
 * @param {number} value
 * @param {string} noun
 */
export const count = (value, noun, plural = `${noun}s`) => `${number(value)} ${value === 1 ? noun : plural}`;

/** @type {Map<string, Intl.DateTimeFormat>} */
const dateFormats = new Map();

/**
 * In the reader's time zone.
 * @param {number} time
 * @param {Intl.DateTimeFormatOptions} options
 */
export function date(time, options = { dateStyle: "medium" }) {
  const [moment, key] = [new Date(time), JSON.stringify(options)];
  const format = dateFormats.get(key) ?? new Intl.DateTimeFormat("en-GB", options);
  dateFormats.set(key, format);
  return Number.isNaN(moment.getTime()) ? "an impossible time" : format.format(moment);
}

/** @param {number} time */
export const fullTime = (time) => date(time, { dateStyle: "medium", timeStyle: "long" });

/** @param {number} time */
export function ago(time) {
  const minutes = Math.floor((Date.now() - time) / 60_000);
  if (minutes < -1 || minutes >= 14 * 1440) return date(time);
  if (minutes < 1) return "just now";
  if (minutes < 60) return `${count(minutes, "minute")} ago`;
  return `${minutes < 1440 ? count(Math.floor(minutes / 60), "hour") : count(Math.floor(minutes / 1440), "day")} ago`;
}

/**
 * Spells out control characters, and the marks that would make text read in another order than it is stored.
 * @param {string} text
 */
export function visible(text) {
  return text.replace(/[^\P{Cc}\t\n\r]|[\u202d\u202e]/gu, (character) => {
    return `⟨U+${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}⟩`;
  });
}

/**
 * @param {string} text
 * @param {number} length
 */
export function cut(text, length) {
  const characters = [...text.slice(0, 2 * length + 2)];
  return characters.length > length
    ? `${characters
        .slice(0, length - 1)
        .join("")
        .trimEnd()}…`
    : text;
}

/** @type {Intl.Collator | undefined} */
let collator;

/**
 * Orders texts as the reader's language does, with the numbers in them by their values.
 * @param {string} a
 * @param {string} b
 */
export function compareText(a, b) {
  collator ??= new Intl.Collator(undefined, { numeric: true });
  return collator.compare(a, b);
}
