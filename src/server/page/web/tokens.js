// Splits SPARQL or rules into tokens. It takes any text, since half-written queries are the usual case.

/** @typedef {{ kind: string, text: string, start: number }} Token */

export const KEYWORDS =
  `SELECT CONSTRUCT DESCRIBE ASK WHERE PREFIX BASE DISTINCT REDUCED FROM NAMED GRAPH OPTIONAL UNION
  MINUS FILTER BIND VALUES SERVICE SILENT AS GROUP BY HAVING ORDER ASC DESC LIMIT OFFSET NOT IN EXISTS UNDEF LATERAL
  SEPARATOR INSERT DELETE DATA WITH USING LOAD INTO CLEAR DROP CREATE ADD MOVE COPY TO DEFAULT ALL VERSION`.split(
    /\s+/,
  );
export const FUNCTIONS =
  `COUNT SUM MIN MAX AVG SAMPLE GROUP_CONCAT STR LANG LANGMATCHES DATATYPE BOUND IRI BNODE RAND ABS
  CEIL FLOOR ROUND CONCAT STRLEN UCASE LCASE ENCODE_FOR_URI CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER YEAR MONTH DAY
  HOURS MINUTES SECONDS TIMEZONE TZ NOW UUID STRUUID MD5 SHA1 SHA256 SHA384 SHA512 COALESCE IF STRLANG STRDT sameTerm
  isIRI isBLANK isLITERAL isNUMERIC isTRIPLE REGEX SUBSTR REPLACE TRIPLE SUBJECT PREDICATE OBJECT`.split(/\s+/);

const QUOTED = { double: /"[^"\\\n]*(?:\\.[^"\\\n]*)*"?/y, single: /'[^'\\\n]*(?:\\.[^'\\\n]*)*'?/y };
const NUMBER = /\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/y;

/**
 * The first pattern that matches gives the kind.
 * @type {Record<Language, [string, RegExp][]>}
 */
const PATTERNS = {
  sparql: [
    ["space", /\s+/y],
    ["comment", /#.*/y],
    ["iri", /<[^\s<>"{}|^`]*>/y],
    ["string", /("""|''')(?:\\.|[^\\])*?(?:\1|$)/sy],
    ["string", QUOTED.double],
    ["string", QUOTED.single],
    ["string", /@[a-zA-Z-]+/y],
    ["variable", /[?$][\p{L}\d_]+/uy],
    ["name", /(?:[\p{L}_][\p{L}\d_.-]{0,99})?:(?:(?:[\p{L}\d_:%.-]|\\.)*(?:[\p{L}\d_:%-]|\\.))?/uy],
    ["number", NUMBER],
    ["word", /[\p{L}\d_]+/uy],
  ],
  rules: [
    ["space", /\s+/y],
    ["comment", /%.*|\/\*[\s\S]*?(?:\*\/|$)/y],
    ["string", QUOTED.double],
    ["iri", QUOTED.single],
    ["keyword", /:-|\\\+|\?\?/y],
    ["variable", /[\p{Lu}_][\p{L}\d_]*/uy],
    ["name", /\p{Ll}[\p{L}\d_]*:(?!-)(?:[\p{L}\d_]+|'[^'\n]*'?)?/uy],
    ["function", /\p{Ll}[\p{L}\d_]*(?=\()/uy],
    ["number", NUMBER],
    ["word", /[\p{L}\d_]+/uy],
  ],
};
const RESERVED = new Map([
  ...[...KEYWORDS, "A", "TRUE", "FALSE"].map((word) => /** @type {const} */ ([word, "keyword"])),
  ...FUNCTIONS.map((word) => /** @type {const} */ ([word.toUpperCase(), "function"])),
]);

/**
 * @param {string} text
 * @param {Language} language
 */
export function tokenize(text, language) {
  /** @type {Token[]} */
  const tokens = [];
  for (let start = 0; start < text.length; ) {
    const token = { kind: "sign", text: String.fromCodePoint(text.codePointAt(start) ?? 0), start };
    for (const [kind, pattern] of PATTERNS[language]) {
      pattern.lastIndex = start;
      const found = pattern.exec(text)?.[0];
      if (!found) continue;
      const reserved = kind === "word" && language === "sparql" && RESERVED.get(found.toUpperCase());
      Object.assign(token, { kind: reserved || kind, text: found });
      break;
    }
    tokens.push(token);
    start += token.text.length;
  }
  return tokens;
}

/** @param {Token} token */
export const isMeaningful = ({ kind }) => kind !== "space" && kind !== "comment";

/**
 * What a text of SPARQL gives, by its first keyword after the declarations.
 * @param {string} text
 */
export function formOf(text) {
  const keywords = tokenize(text.slice(0, 100_000), "sparql").filter(({ kind }) => kind === "keyword");
  const first =
    keywords.map((token) => token.text.toUpperCase()).find((word) => !/^(PREFIX|BASE|VERSION)$/.test(word)) ?? "";
  if (/^(INSERT|DELETE|WITH|LOAD|CLEAR|DROP|CREATE|ADD|MOVE|COPY)$/.test(first)) return "update";
  return /^(CONSTRUCT|DESCRIBE)$/.test(first) ? "triples" : "rows";
}
