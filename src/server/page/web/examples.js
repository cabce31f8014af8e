// Queries to start from, made of the store's own classes and predicates.

import { inRules } from "./completion.js";
import { context, hasHistory, mayEdit, shownCommit } from "./context.js";
import { cut } from "./format.js";
import { inSparql, nameOf } from "./names.js";
import { LABEL, RDFS, TYPE } from "./vocabulary.js";

/** @typedef {Question & { title: string }} Example */

const HIERARCHIES = [`${RDFS}subClassOf`, "http://www.w3.org/2004/02/skos/core#broader", `${RDFS}subPropertyOf`];

/** They give one text for each resource, or only hold other triples together. */
const DULL =
  /[#/](Axiom|Restriction|List|AtomList|type|first|rest|label|comment|name|title|description|prefLabel|definition|IAO_0000115)$/;

/**
 * The most used term that makes a telling example.
 * @param {Ranking<Iri>} ranking
 */
function telling({ top }) {
  const terms = top.map(({ term }) => term).filter(({ iri }) => inSparql(iri));
  return terms.find(({ iri }) => !DULL.test(iri)) ?? terms[0];
}

/**
 * @param {Answers["overview"]} overview
 * @param {Language} language
 * @returns {Example[]}
 */
export function examples({ classes, predicates, graphs }, language) {
  const has = (/** @type {string} */ iri) => predicates.top.some(({ term }) => term.iri === iri);
  const title = (/** @type {Iri} */ term) => cut(nameOf(term, true), 30);
  const [type, predicate, hierarchy] = [telling(classes), telling(predicates), HIERARCHIES.find(has)];
  if (language === "rules") {
    const all = [
      type && {
        title: `Instances of ${title(type)}`,
        goal: "instance(X)",
        program: `instance(X) :- rdf(X, rdf:type, ${inRules(type.iri)}).`,
      },
      predicate && {
        title: `Uses of ${title(predicate)}`,
        goal: `rdf(Subject, ${inRules(predicate.iri)}, Value)`,
        program: "",
      },
      hierarchy && {
        title: "Ancestors, by recursion",
        goal: "ancestor(Child, Ancestor)",
        program: `parent(X, Y) :- rdf(X, ${inRules(hierarchy)}, Y), rdf_is_iri(Y).\n\nancestor(X, Y) :- parent(X, Y).\nancestor(X, Z) :- parent(X, Y), ancestor(Y, Z).`,
      },
    ];
    return all.filter((it) => typeof it === "object");
  }
  // Without the union, a pattern sees the named graphs only if it asks for them.
  const isNamed = !context.state.isUnion && graphs.top[0]?.term;
  const where = (/** @type {string[]} */ ...lines) => {
    const body = isNamed ? ["GRAPH ?graph {", ...lines.map((line) => `  ${line}`), "}"] : lines;
    return `{\n  ${body.join("\n  ")}\n}`;
  };
  const [c, p, h] = [type?.iri, predicate?.iri, hierarchy].map((iri) => iri && inSparql(iri));
  const changes = `PREFIX change: <urn:tripledger:>
SELECT ?added ?subject ?predicate ?object {
  SERVICE <urn:tripledger:changes> {
    ?change change:commit ${shownCommit()} ; change:added ?added ;
      change:subject ?subject ; change:predicate ?predicate ; change:object ?object .
  }
} LIMIT 1000`;
  const all = [
    type && {
      title: `Instances of ${title(type)}`,
      query: `SELECT ?instance ?property ?value ${where(`?instance a ${c} ;`, "  ?property ?value .")} LIMIT 100`,
    },
    { title: "Any triples", query: `SELECT * ${where("?subject ?predicate ?object")} LIMIT 100` },
    has(TYPE) && {
      title: "Count by class",
      query: `SELECT ?class (COUNT(*) AS ?instances) ${where("?instance a ?class")}\nGROUP BY ?class\nORDER BY DESC(?instances)`,
    },
    predicate && {
      title: `Common values of ${title(predicate)}`,
      query: `SELECT ?value (COUNT(*) AS ?uses) ${where(`?subject ${p} ?value`)}\nGROUP BY ?value\nORDER BY DESC(?uses)\nLIMIT 100`,
    },
    hierarchy && {
      title: "Ancestors",
      query: `SELECT ?child ?ancestor ${where(`?child ${h}+ ?ancestor .`, "FILTER(isIRI(?child) && isIRI(?ancestor))")} LIMIT 1000`,
    },
    type &&
      has(LABEL) && {
        title: "Missing labels",
        query: `SELECT ?instance ${where(`?instance a ${c} .`, "FILTER NOT EXISTS { ?instance rdfs:label ?label }")} LIMIT 1000`,
      },
    hasHistory() && shownCommit() > 1 && { title: "The last commit’s changes", query: changes },
    mayEdit() && {
      title: "Add a triple",
      query: `INSERT DATA {\n  <example> ${c ? `a ${c} ;\n    ` : ""}rdfs:label "An example"@en .\n}`,
    },
  ];
  return all.filter((it) => typeof it === "object");
}
