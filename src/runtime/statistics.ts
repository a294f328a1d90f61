import { lineFinder } from '../dml/diagnostics.ts';
import type { Source } from '../dml/syntax.ts';
import type { Caller, Profile, Timing } from '../profile.ts';

/** An operation in a script. A fused one has a place for each of its steps, and they share its time equally. */
export interface Measured {
  readonly label: string;
  readonly source: Source;
  readonly places: readonly number[];
}

/** An operation as one chain of calls reaches it. Its time leaves out that of its children. */
interface Call {
  readonly operation?: Measured;
  readonly parent?: Call;
  readonly children: Map<Measured, Call>;
  milliseconds: number;
  count: number;
}

/** A recursive call is counted with the outermost one from its place, which bounds the tree. */
function childOf(parent: Call, operation: Measured): Call {
  let child: Call | undefined = parent;
  while (child && child.operation !== operation) child = child.parent;
  child ??= { operation, parent, children: new Map(), milliseconds: 0, count: 0 };
  parent.children.set(operation, child);
  return child;
}

/** Measures the time and count of each operation, and notes what the runtime decided on the way. */
export class Statistics {
  private readonly root: Call = { children: new Map(), milliseconds: 0, count: 0 };
  private current = this.root;
  /** When `current` last changed. */
  private since = 0;
  private notes = new Map<string, number>();
  private readonly lineFinders = new Map<Source, (at: number) => number>();
  private readonly onNote?: (event: string, during?: Measured) => void;

  constructor(onNote?: Statistics['onNote']) {
    this.onNote = onNote;
  }

  /** Counts a decision, such as to compress a matrix. */
  note(event: string, times = 1): void {
    this.notes.set(event, (this.notes.get(event) ?? 0) + times);
    this.onNote?.(event, this.current.operation);
  }

  timed<A extends unknown[], R>(operation: Measured, run: (...args: A) => R): (...args: A) => R {
    return (...args) => {
      const caller = this.current;
      this.moveTo(caller.children.get(operation) ?? childOf(caller, operation));
      this.current.count++;
      try {
        return run(...args);
      } finally {
        this.moveTo(caller);
      }
    };
  }

  /** What has been measured since the last time. Call it between runs. */
  take(): Profile {
    const timings: Timing[] = [];
    const open: [Call, Caller[]][] = [[this.root, []]];
    for (const [call, callers] of open) {
      for (const child of call.children.values()) {
        if (child.parent !== call || child.count === 0) continue;
        const { label, source, places } = child.operation!;
        const stacks = places.map((at) => [...callers, { operation: label, source, line: this.lineAt(source, at) }]);
        const milliseconds = child.milliseconds / places.length;
        stacks.forEach((stack, i) => timings.push({ stack, milliseconds, count: i === 0 ? child.count : 0 }));
        open.push([child, stacks[0]]);
        child.milliseconds = child.count = 0;
      }
    }
    const { notes } = this;
    this.notes = new Map();
    return { timings, notes };
  }

  private moveTo(call: Call): void {
    const now = performance.now();
    this.current.milliseconds += now - this.since;
    this.since = now;
    this.current = call;
  }

  private lineAt(source: Source, at: number): number {
    if (!this.lineFinders.has(source)) this.lineFinders.set(source, lineFinder(source));
    return this.lineFinders.get(source)!(at);
  }
}
