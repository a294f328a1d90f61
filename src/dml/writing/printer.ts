/** Writes a syntax tree as DML. */
import type { BodyStyle, Comments } from '../form.ts';
import type {
  Assignment,
  Branch,
  DeclaredType,
  Expression,
  FunctionDefinition,
  Parameter,
  Script,
  Statement,
} from '../syntax.ts';
import { Line } from './line.ts';

const WIDTH = 120;
const INDENT = '  ';
/** The rest of a long head stands further in than the body below it. */
const HEAD_INDENT = INDENT + INDENT;

const CONTAINERS: Partial<Record<DeclaredType, string>> = {
  matrix: 'matrix[double]',
  tensor: 'tensor[double]',
  frame: 'frame[unknown]',
  list: 'list[unknown]',
};

/** A script that is to be printed. `comment` heads it. */
export interface Draft extends Partial<Pick<Script, 'imports' | 'functions' | 'body'>> {
  readonly comment?: readonly string[];
}

export interface Printed {
  readonly text: string;
  /** For each line, from 0, the origin of its statement. */
  readonly origins: readonly (object | undefined)[];
}

/** Breaks a comment between its words. The rest lines up with the text, or with the second column of a table. */
function brokenComment(comment: string, width: number): string[] {
  if (comment.length <= width) return [comment];
  const [margin] = /^# {2,}\S+ {2,}|^# */.exec(comment)!;
  const hanging = '#'.padEnd(margin.length < width / 2 ? Math.max(margin.length, 2) : 4);
  const lines = [margin];
  comment
    .slice(margin.length)
    .split(' ')
    .forEach((word, i) => {
      if (i > 0 && word !== '' && lines.at(-1)!.length + 1 + word.length > width) lines.push(hanging + word);
      else lines[lines.length - 1] += i > 0 ? ` ${word}` : word;
    });
  return lines.map((line) => line.trimEnd());
}

function addAssignment(line: Line, { targets, value, form }: Assignment): Line {
  const target = (item: Expression): Line => line.expression(item);
  if (targets.length > 1 || form?.isBracketed) line.list('[', targets, target, ']');
  else targets.forEach(target);
  return line.add(targets.length > 0 ? ' = ' : '').expression(value);
}

function addHead(line: Line, statement: Exclude<Statement, Assignment>): Line {
  line.add(`${statement.kind} (`);
  if (statement.kind === 'if' || statement.kind === 'while') return line.expression(statement.condition).add(')');
  const { variable, from, to, step, options } = statement;
  line.add(`${variable} in `);
  if (step) line.list('seq(', [from, to, step], (bound) => line.expression(bound), ')');
  else line.range({ lower: from, upper: to });
  for (const option of options) line.gap(', ').argument(option);
  return line.add(')');
}

const hasComments = ({ form }: Statement): boolean => form?.beside !== undefined || !!form?.above?.some(Boolean);

/** The statement as one line, if it is an assignment or may have its body there. */
function oneLine(statement: Statement): Line | undefined {
  if (statement.kind === 'assign') return addAssignment(new Line(), statement);
  const { body, form } = statement;
  if (form?.body !== 'one line' || (statement.kind === 'if' && statement.otherwise.length > 0)) return undefined;
  if (!body.every((inner) => inner.kind === 'assign') || body.some(hasComments)) return undefined;
  const line = addHead(new Line(), statement).add(' {');
  body.forEach((inner, i) => addAssignment(i > 0 ? line.gap('; ') : line.add(' '), inner));
  return line.add(body.length > 0 ? ' }' : '}');
}

/** Only an assignment goes without braces, so that no `else` can meet the wrong `if`. */
function isBare(body: readonly Statement[], style: BodyStyle | undefined): boolean {
  return style === 'bare' && body.length === 1 && body[0].kind === 'assign';
}

class Printer {
  readonly #lines: string[] = [];
  readonly #origins: (object | undefined)[] = [];
  #origin: object | undefined;
  /** No blank line goes at the top of a block, or after another. */
  #allowsBlank = false;

  printed(): Printed {
    return { text: `${this.#lines.join('\n')}\n`, origins: this.#origins };
  }

  #add(text: string): void {
    // A string literal may hold line breaks.
    for (const line of text.includes('\n') ? text.split('\n') : [text]) {
      this.#lines.push(line);
      this.#origins.push(this.#origin);
    }
    this.#allowsBlank = true;
  }

  blank(): void {
    if (!this.#allowsBlank) return;
    this.#lines.push('');
    this.#origins.push(undefined);
    this.#allowsBlank = false;
  }

  comments(lines: readonly string[], indent: string): void {
    for (const comment of lines) {
      if (comment === '') this.blank();
      else for (const line of brokenComment(comment, WIDTH - indent.length)) this.#add(indent + line);
    }
  }

  line(line: Line, indent: string, hanging: string, { above = [], beside }: Comments = {}): void {
    const lines = line.broken(indent, hanging, WIDTH);
    this.comments(above, indent);
    if (beside !== undefined) {
      const commented = `${lines.at(-1)}  ${beside}`;
      if (commented.length <= WIDTH) lines[lines.length - 1] = commented;
      else this.comments([beside], indent);
    }
    for (const text of lines) this.#add(text);
  }

  #block(head: Line, comments: Comments | undefined, body: readonly Statement[], indent: string, bare: boolean): void {
    this.line(head.add(bare ? '' : ' {'), indent, HEAD_INDENT, comments);
    this.#allowsBlank = false;
    this.statements(body, indent + INDENT);
  }

  statements(statements: readonly Statement[], indent: string): void {
    const outer = this.#origin;
    for (const statement of statements) {
      const { form } = statement;
      this.#origin = form?.origin ?? outer;
      const line = oneLine(statement);
      if (line) {
        this.line(line, indent, INDENT, form);
      } else if (statement.kind === 'if') {
        this.#branch(statement, '', indent);
      } else if (statement.kind !== 'assign') {
        const bare = isBare(statement.body, form?.body);
        this.#block(addHead(new Line(), statement), form, statement.body, indent, bare);
        if (!bare) this.#add(`${indent}}`);
      }
    }
    this.#origin = outer;
  }

  #branch(statement: Branch, before: string, indent: string): void {
    const { body, otherwise, form } = statement;
    let bare = isBare(body, form?.body);
    this.#block(addHead(new Line().add(before), statement), form, body, indent, bare);
    if (otherwise.length > 0) {
      const [next] = otherwise;
      const head = bare ? 'else' : '} else';
      if (form?.otherwise === 'bare' && otherwise.length === 1 && next.kind === 'if')
        return this.#branch(next, `${head} `, indent);
      bare = isBare(otherwise, form?.otherwise);
      this.#block(new Line().add(head), undefined, otherwise, indent, bare);
    }
    if (!bare) this.#add(`${indent}}`);
  }

  definition({ name, parameters, results, body, form }: FunctionDefinition): void {
    const head = new Line();
    const declare = ({ type, name: variable, fallback }: Parameter): void => {
      head.add(`${CONTAINERS[type] ?? type} ${variable}`);
      if (fallback) head.add(' = ').expression(fallback);
    };
    head.list(`${name} = function(`, parameters, declare, ')').gap(' ').list('return (', results, declare, ')');
    this.blank();
    this.#block(head, form, body, '', false);
    this.#add('}');
  }
}

/** Lines are at most 120 columns wide, unless one name, word or path is too long for that. */
export function printScript({ comment = [], imports = [], functions = [], body = [] }: Draft): Printed {
  const printer = new Printer();
  printer.comments(comment, '');
  if (comment.length > 0) printer.blank();
  let folder = '.';
  for (const item of imports) {
    if (item.folder !== folder) printer.line(new Line().add(`setwd("${(folder = item.folder)}")`), '', INDENT);
    printer.line(new Line().add(`source("${item.path}") as ${item.namespace}`), '', INDENT, item.form);
  }
  for (const definition of functions) printer.definition(definition);
  if (functions.length > 0 && body.length > 0) printer.blank();
  printer.statements(body, '');
  return printer.printed();
}

/** Without line breaks, however long it is. */
export function printExpression(expression: Expression): string {
  return new Line().expression(expression).text;
}

/** An assignment, or a statement whose body is to be in its line, without line breaks or comments. */
export function printInOneLine(statement: Statement): string {
  const line = oneLine(statement);
  if (!line) throw new Error('This statement needs several lines');
  return line.text;
}
