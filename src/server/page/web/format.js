// Numbers, times and stored text, as people read them.

/** @param {number} value */
export const number = (value) => value.toLocaleString("en");

/**
 * @param {number} value
 * @param {string} noun
 */
export const count = (value, noun, plural = `${noun}s`) => `${number(value)} ${value === 1 ? noun : plural}`;

/**
 * In the reader's time zone.
 * @param {number} time
 * @param {Intl.DateTimeFormatOptions} options
 */
export function date(time, options = { dateStyle: "medium" }) {
  const moment = new Date(time);
  return Number.isNaN(moment.getTime()) ? "an impossible time" : moment.toLocaleString("en-GB", options);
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

export const collator = new Intl.Collator(undefined, { numeric: true });
