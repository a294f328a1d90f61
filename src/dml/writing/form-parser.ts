/** Parses DML that is to be printed again, and so keeps its comments, its blank lines and how its parts are spelled. */
import type { BodyStyle, Comments } from '../form.ts';
import { Parser } from '../parser.ts';
import type { Expression, Index, Range, Script, Source, Statement } from '../syntax.ts';

function commentOf(line: string): string {
  const text = line.trim();
  return text === '' || text.startsWith('#') ? text : `# ${text}`;
}

function inDoubleQuotes(written: string): string {
  return `"${written.slice(1, -1).replace(/\\.|"/gs, (match) => (match === '"' ? '\\"' : match))}"`;
}

class FormParser extends Parser {
  /** The end of the furthest token that has been passed. */
  #end = 0;
  /** The comments since then that no statement has yet. One within a statement goes above the next. */
  #above: string[] = [];
  #beside: string | undefined;
  /** How many ranges the innermost index has had. */
  #axes = 0;
  readonly #styles = new Map<readonly Statement[], BodyStyle>();

  constructor(source: Source) {
    super(source);
    this.#above = source.text.slice(0, this.at).split('\n').slice(0, -1).map(commentOf);
  }

  override next(): string {
    const end = this.at + this.text.length;
    const token = super.next();
    if (end <= this.#end) return token;
    this.#end = end;
    if (this.at - end < 2) return token;
    const [first, ...lines] = this.source.text.slice(end, this.at).split('\n').map(commentOf);
    if (first !== '' && this.#beside !== undefined) this.#above.push(this.#beside);
    if (first !== '') this.#beside = first;
    for (const line of lines.slice(0, -1)) this.#above.push(line);
    return token;
  }

  #takeBeside(): string | undefined {
    const beside = this.#beside;
    this.#beside = undefined;
    return beside;
  }

  protected override statement(body: Statement[]): void {
    const stray = this.#takeBeside();
    const above = [...(stray ? [stray] : []), ...this.#above.splice(0)];
    const isBracketed = this.text === '[';
    const [statements, functions, imports] = [body.length, this.functions.length, this.imports.length];
    super.statement(body);
    const comments: Comments = { above, beside: this.#takeBeside() };
    if (body.length > statements) {
      const statement = body[statements];
      const styles = {
        body: statement.kind === 'assign' ? undefined : this.#styles.get(statement.body),
        otherwise: statement.kind === 'if' ? this.#styles.get(statement.otherwise) : undefined,
      };
      body[statements] = { ...statement, form: { ...comments, ...styles, isBracketed } };
    } else if (this.functions.length > functions) {
      this.functions[functions] = { ...this.functions[functions], form: comments };
    } else if (this.imports.length > imports) {
      this.imports[imports] = { ...this.imports[imports], form: comments };
    }
  }

  protected override body(): Statement[] {
    const { at, text } = this;
    const body = super.body();
    if (text !== '{') this.#styles.set(body, 'bare');
    else if (!this.source.text.slice(at, this.#end).includes('\n')) this.#styles.set(body, 'one line');
    return body;
  }

  protected override range(): Range {
    const axes = this.#axes;
    const range = super.range();
    this.#axes = axes + 1;
    return range;
  }

  protected override index(at: number, name: string): Index {
    this.#axes = 0;
    const index = super.index(at, name);
    return this.#axes === 1 ? { ...index, form: { hasOneAxis: true } } : index;
  }

  /** The parser makes one literal of `-` and a number. */
  protected override prefixed(): Expression {
    const { at, text } = this;
    const part = super.prefixed();
    if (text !== '-' || part.kind === 'unary') return part;
    return { ...part, form: { spelling: this.source.text.slice(at, this.#end).replace(/#.*|\s/g, '') } };
  }

  protected override primary(): Expression {
    const { kind, text } = this;
    const part = super.primary();
    if (kind === 'number') return { ...part, form: { spelling: text } };
    if (kind === 'string') return { ...part, form: { spelling: text[0] === '"' ? text : inDoubleQuotes(text) } };
    return text === '(' ? { ...part, form: { ...part.form, isGrouped: true } } : part;
  }
}

/** As `parse`, with each part's `form`. A comment after the last statement is lost. */
export function parseWithForms(source: Source): Script {
  return new FormParser(source).script();
}
