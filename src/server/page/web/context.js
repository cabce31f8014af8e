// What the view on the screen is about. The router sets it before it builds a view.

export const context = {
  /** @type {Answers["access"]} */
  access: { mayRead: false, mayWrite: false, isWritable: false, hasTokens: false, isKnown: false, name: null },
  /** @type {Answers["state"]} */
  state: { head: 0, oldest: null, prefixes: {}, tags: {}, isUnion: true },
  /** The parameter `at` as the URL has it, which may be a tag or a time. It is empty in the present. */
  at: "",
};

/** The commit whose state is shown. */
export const shownCommit = () => context.state.at ?? context.state.head;

export const hasHistory = () => context.state.oldest !== null;

export const mayEdit = () => context.access.mayWrite && !context.at;

/** @param {number} commit */
export function tagsOf(commit) {
  return Object.keys(context.state.tags).filter((name) => context.state.tags[name] === commit);
}
