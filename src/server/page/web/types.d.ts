// The JSON of the routes under /page/, and the few types that several modules share.

type Iri = { iri: string; label?: Literal; isDescribed?: boolean };
type Blank = { blank: string };
/** `bytes` is the true size of a text that was cut short. */
type Literal = { text: string; lang?: string; dir?: string; datatype?: string; bytes?: number };
type TripleTerm = { triple: Term[] };
type Resource = Iri | Blank;
type Term = Resource | Literal | TripleTerm;
/** `null` is the default graph. */
type Graph = Resource | null;

/** A value with its blank nodes, list members and annotations. */
type Tree = {
  term: Term;
  predicate?: Iri;
  shape?: "nested" | "list" | "annotation";
  status?: "changed" | "added" | "removed";
  children?: Tree[];
  /** How many more children there are. */
  more?: number;
  /** Set by the page, on the part in which one side of a difference differs from the other. */
  isMarked?: boolean;
};

/** A triple. A blank subject may have an `owner`, in whose description it stands under `via`. */
type Row = { subject: Resource; graph: Graph; value: Tree; owner?: Iri; via?: Iri | null; commit?: Commit };
type Group = { predicate: Iri; count: number; rows: Row[] };
type Groups = { total: number; groups: Group[] };

type GraphSize = { graph: Graph; added: number; removed: number; isCreated: boolean; isDropped: boolean };
type Size = { added: number; removed: number; graphCount: number; graphs: GraphSize[] };
type Commit = {
  number: number;
  time: number;
  message: string | null;
  author: string | null;
  tagChanges: Record<string, number | null>;
  size: Size;
};

type Prefix = { alias: string; namespace: string };
type Declaration = { kind: "inverse" | "symmetric" | "transitive"; predicates: Iri[] };
type Setting = (Prefix | Declaration) & { isAdded: boolean };
type ChangedSubject = { graph: Graph; node: Tree; leftOut: number };
type Changes = {
  size: Size;
  settings: Setting[];
  subjects: ChangedSubject[];
  /** With `isLate`, the page has ended early only because its time was up. */
  next: { graph: Graph; position: number; isLate: boolean } | null;
};

type Ranking<T> = { total: number; top: { term: T; count: number }[] };
type SearchResult = { term: Resource; matched: Literal | null; types: Iri[]; description: Literal | null };

/** What each route answers. */
type Answers = {
  access: {
    mayRead: boolean;
    mayWrite: boolean;
    isWritable: boolean;
    hasTokens: boolean;
    isKnown: boolean;
    name: string | null;
  };
  /** `oldest` is `null` for a store in memory, which has no history. */
  state: {
    head: number;
    oldest: number | null;
    prefixes: Record<string, string>;
    tags: Record<string, number>;
    isUnion: boolean;
    at?: number;
    commit?: Commit;
  };
  overview: { triples: number; graphs: Ranking<Graph>; classes: Ranking<Iri>; predicates: Ranking<Iri> };
  search: { results: SearchResult[]; labels: number };
  names: Iri[];
  resource: {
    term: Resource;
    description: Literal | null;
    values: Groups;
    links: Groups;
    usesAsPredicate: number;
    sizeAsGraph: number | null;
  };
  triples: { total: number; pattern: (Resource | null)[]; graph: Graph; rows: Row[] };
  log: { commits: Commit[]; next: number | null };
  activity: { counts: [time: number, count: number][]; authors: [name: string, count: number][]; next: number | null };
  diff: Changes & { from: number; to: number; commit: Commit | null };
  plan: { plan: string };
  preview: Changes & { state: string; summary: string };
  undo: { commit: number | null };
};

/** Parameters of a URL or a form. Those without a value are left out. */
type Fields = Record<string, string | number | boolean | readonly string[] | null | undefined>;
type Child = Node | string | number | false | null | undefined | Child[];
type Page = { title: string; content: HTMLElement; focus?: HTMLElement };
type View = (parameters: URLSearchParams) => Promise<Page>;
/** What the query view asks: a query or an update, or a goal with its rules. */
type Question = { query?: string; goal?: string; program?: string; entailment?: string };
type Language = "sparql" | "rules";
