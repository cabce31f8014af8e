// The namespaces that the page knows by heart.

export const RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
export const RDFS = "http://www.w3.org/2000/01/rdf-schema#";
export const OWL = "http://www.w3.org/2002/07/owl#";
export const XSD = "http://www.w3.org/2001/XMLSchema#";
export const OBO = "http://purl.obolibrary.org/obo/";
export const TYPE = `${RDF}type`;
export const LABEL = `${RDFS}label`;

const SCHEMA_LINKS = new Set([
  TYPE,
  ...["subClassOf", "subPropertyOf", "domain", "range"].map((name) => RDFS + name),
  ..."onProperty onClass someValuesFrom allValuesFrom equivalentClass equivalentProperty disjointWith inverseOf"
    .split(" ")
    .map((name) => OWL + name),
]);

/**
 * Whether the values of a predicate are classes or predicates.
 * @param {Iri | undefined} predicate
 */
export const leadsToVocabulary = (predicate) => SCHEMA_LINKS.has(predicate?.iri ?? "");

/** They shorten names in a store that has not registered them. A query must still declare them. */
export const WELL_KNOWN = {
  dcat: "http://www.w3.org/ns/dcat#",
  geo: "http://www.opengis.net/ont/geosparql#",
  obo: OBO,
  oboInOwl: "http://www.geneontology.org/formats/oboInOwl#",
  prov: "http://www.w3.org/ns/prov#",
  schema: "https://schema.org/",
  sh: "http://www.w3.org/ns/shacl#",
  swrl: "http://www.w3.org/2003/11/swrl#",
  wd: "http://www.wikidata.org/entity/",
  wdt: "http://www.wikidata.org/prop/direct/",
};
