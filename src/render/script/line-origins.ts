// Which node each line of a script comes from. Lines are nested and joined many times before the script is whole, so each
// carries a mark at its end until then. No text of a model can hold one: its control characters never reach a script.
import type { Origin } from './statement.ts';

const MARK = '\0';

export class LineOrigins {
  readonly #numbers = new Map<Origin, number>();

  marked(text: string, origin: Origin | undefined): string {
    if (origin === undefined) return text;
    if (!this.#numbers.has(origin)) this.#numbers.set(origin, this.#numbers.size);
    return text.replace(/(?<=[^\n])(?=\n|$)/g, `${MARK}${this.#numbers.get(origin)}`);
  }

  /** The script without its marks, and the origin of each line. */
  unmarked(text: string): { script: string; origins: (Origin | undefined)[] } {
    const origins = [...this.#numbers.keys()];
    const lines = text.split('\n').map((line) => line.split(MARK));
    return {
      script: lines.map(([line]) => line).join('\n'),
      origins: lines.map(([, number]) => origins[Number(number)]),
    };
  }
}
