// Writes an automaton as a pattern whose first match by backtracking is its longest.
//
// A text has one path through the automaton. The pattern for a state first goes round the loops back to that state as
// often as it can, then tries to leave for good, and only then ends. Backtracking thus tries the ends from the last to the first.
import { NEIGHBOURS } from './automaton.ts';
import type { Automaton, Neighbour } from './automaton.ts';
import { classOf, union } from './character-sets.ts';

/** The pattern repeats a state for each way to it, which can be very many. */
const MOST_VISITS = 100_000;
const LONGEST = 1_000_000;
/** Java compiles groups inside one another by recursion. */
const DEEPEST = 300;

/** Where the paths end: on first reaching a state, or with a match. */
type Goal = number | 'match';

function either(options: readonly string[]): string | undefined {
  return options.length > 1 ? `(?:${options.join('|')})` : options.at(0);
}

class PatternWriter {
  /** False once the pattern has outgrown its limits. */
  fits = true;
  #visits = 0;
  readonly #automaton: Automaton;
  /** For each state, the class that leads to each other one. */
  readonly #moves: readonly ReadonlyMap<number, string>[];
  /** The states that the paths being written may not enter: those whose loops are written around them. */
  readonly #closed = new Set<number>();

  constructor(automaton: Automaton) {
    this.#automaton = automaton;
    const { classes, states } = automaton;
    this.#moves = states.map(({ next }) => {
      const leadingTo = (to: number): string =>
        classOf(union(classes.filter((_, i) => next[i] === to).map(({ set }) => set)));
      return new Map([...new Set(next)].map((to) => [to, leadingTo(to)]));
    });
  }

  /** A test that the character before or after is of one of the given kinds. */
  neighbourTest(side: '<' | '', kinds: readonly Neighbour[]): string {
    if (kinds.length === NEIGHBOURS.length) return '';
    const atEdge = kinds.includes('edge');
    const sets = this.#automaton.classes.filter(({ kind }) => kinds.includes(kind) !== atEdge).map(({ set }) => set);
    return `(?${side}${atEdge ? '!' : '='}${classOf(union(sets))})`;
  }

  /** The paths from a state to the goal, or undefined if there are none. */
  paths(state: number, goal: Goal): string | undefined {
    this.fits &&= ++this.#visits <= MOST_VISITS && this.#closed.size <= DEEPEST;
    if (!this.fits || !this.#leadsTo(state, goal)) return undefined;
    this.#closed.add(state);
    const [exits, detours] = [goal, state].map((end) => this.#departures(state, end));
    this.#closed.delete(state);
    // Java repeats a class without recursion, but not a group.
    const stay = this.#moves[state].has(state) ? `${this.#moves[state].get(state)}*` : '';
    const pattern = `${stay}${detours === undefined ? '' : `(?:${detours}${stay})*`}${exits}`;
    this.fits &&= pattern.length <= LONGEST;
    return this.fits ? pattern : undefined;
  }

  #leadsTo(state: number, goal: Goal): boolean {
    const reached = new Set([state]);
    for (const at of reached) {
      if (goal === 'match' ? this.#automaton.states[at].endsBefore.length > 0 : this.#moves[at].has(goal)) return true;
      for (const to of this.#moves[at].keys()) if (!this.#closed.has(to)) reached.add(to);
    }
    return false;
  }

  /** As `paths`, for those that leave the state at once and do not pass it again. */
  #departures(state: number, goal: Goal): string | undefined {
    const options = [...this.#moves[state]].flatMap(([to, characters]) => {
      if (to === state) return [];
      const rest = to === goal ? '' : this.#closed.has(to) ? undefined : this.paths(to, goal);
      return rest === undefined ? [] : [characters + rest];
    });
    const { endsBefore } = this.#automaton.states[state];
    return either(
      goal === 'match' && endsBefore.length > 0 ? [...options, this.neighbourTest('', endsBefore)] : options,
    );
  }
}

/** Undefined if the pattern would be too large. */
export function backtrackingPattern(automaton: Automaton): string | undefined {
  const writer = new PatternWriter(automaton);
  const options = [...new Set(Object.values(automaton.starts))].flatMap((start) => {
    const rest = writer.paths(start, 'match');
    const kinds = NEIGHBOURS.filter((before) => automaton.starts[before] === start);
    return rest === undefined ? [] : [writer.neighbourTest('<', kinds) + rest];
  });
  return writer.fits ? (either(options) ?? classOf([])) : undefined;
}
