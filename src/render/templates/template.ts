// An operator's template, ours or a user's: from its text and a node's values to a checked DML syntax tree.
import { SourceError } from '../../dml/diagnostics.ts';
import type { Script, Statement } from '../../dml/syntax.ts';
import { parseWithForms } from '../../dml/writing/form-parser.ts';
import { TemplateError } from '../errors.ts';
import { checkBody } from './check.ts';
import { compile, LINE_MARK } from './compile.ts';
import type { Compiled } from './compile.ts';
import { Syntax } from './functions.ts';
import { Header } from './header.ts';
import { Hole, labelOf, placeholder, PLACEHOLDER } from './holes.ts';
import type { Meaning, Scope } from './holes.ts';

/** A template's DML for one node. */
export interface Body {
  readonly template: Template;
  readonly statements: readonly Statement[];
  readonly text: string;
  /** What the names in it stand for. Any other is a local variable. */
  readonly holes: ReadonlyMap<string, Meaning>;
  /** An error at an offset into `text`. */
  errorAt(at: number, message: string): TemplateError;
}

/** Most nodes of an operator give one of a few texts, each of which is parsed once. */
const MOST_KEPT_TEXTS = 64;

function lineAt(marked: string, at: number): number {
  const pieces = marked.split(LINE_MARK);
  let [line, end] = [1, pieces[0].length];
  for (let i = 1; i < pieces.length && end <= at; i += 2) [line, end] = [Number(pieces[i]), end + pieces[i + 1].length];
  return line;
}

function meaningOf(value: unknown): Meaning {
  if (value instanceof Hole) return value.meaning;
  if (typeof value === 'number') return { kind: 'number', value };
  if (typeof value === 'string' || value instanceof String) return { kind: 'string', value: String(value) };
  throw new Error('only a number, a string, a tensor or a list of them can be written');
}

export class Template {
  /** The operator that its file is named after. */
  readonly name: string;
  readonly path: string;
  /** Whether it ships with the package, so that the sizes of its results need no check. */
  readonly isOurs: boolean;
  readonly header: Header;
  /** If not, nodes that differ only in their sizes give one text. */
  readonly mayReadShapes: boolean;
  readonly #body: Compiled['body'];
  readonly #parsed = new Map<string, Script>();

  constructor(name: string, path: string, text: string, isOurs: boolean) {
    this.name = name;
    this.path = path;
    this.isOurs = isOurs;
    this.mayReadShapes = text.includes('shapes');
    const { header, body } = compile(path, text.replace(/^\uFEFF/, '').replaceAll(LINE_MARK, ' '));
    this.header = new Header(path, header);
    this.#body = body;
  }

  /** `needed` are the outputs that it must assign. */
  render(scope: Scope, needed: readonly number[] = [0]): Body {
    const holes = new Map<string, Meaning>();
    const names = new Map<unknown, string>();
    // The checks depend on these as well as on the text.
    let kinds = needed.join();
    const $write = (value: unknown): string => {
      if (value instanceof Syntax) return value.text;
      if (Array.isArray(value)) return value.map($write).join(', ');
      if (typeof value === 'boolean') return value ? 'TRUE' : 'FALSE';
      // A count may be part of a name, as in `term{{ loop.index }}`.
      if (Number.isSafeInteger(value) && (value as number) >= 0) return String(value);
      let name = names.get(value);
      if (name === undefined) {
        const meaning = meaningOf(value);
        names.set(value, (name = placeholder(holes.size)));
        holes.set(name, meaning);
        kinds += labelOf(meaning);
      }
      return value instanceof Hole && value.meaning.kind === 'graph' ? `${name}()` : name;
    };
    const marked = this.#body({ ...scope, $write });
    const known = this.#parsed.get(kinds + marked);
    const text = known?.source.text ?? marked.split(LINE_MARK).reduce((all, piece, i) => (i % 2 ? all : all + piece));
    const errorAt = (at: number, message: string): TemplateError =>
      new TemplateError(
        this.path,
        lineAt(marked, Math.max(Math.min(at, text.trimEnd().length - 1), 0)),
        message.replace(PLACEHOLDER, (name) => (holes.has(name) ? labelOf(holes.get(name)!) : name)),
      );
    try {
      const script = known ?? parseWithForms({ path: this.path, text });
      const body = { template: this, statements: script.body, text, holes, errorAt };
      if (known) return body;
      checkBody(body, script, needed);
      if (this.#parsed.size >= MOST_KEPT_TEXTS) this.#parsed.clear();
      this.#parsed.set(kinds + marked, script);
      return body;
    } catch (error) {
      throw error instanceof SourceError ? errorAt(error.at, error.reason) : error;
    }
  }
}
