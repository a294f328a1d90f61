import type { Expression, Variable } from './code.ts';

/** An expression's text, and how tightly its outermost operator binds. */
export interface Printed {
  readonly text: string;
  readonly level: number;
}

export const ATOM = 11;
const POWER = 10;
const NEGATION = 9;
const NOT = 3;
const BINARY: Readonly<Record<string, number>> = {
  '^': POWER,
  '%*%': 8,
  '%/%': 7,
  '%%': 7,
  '*': 6,
  '/': 6,
  '+': 5,
  '-': 5,
  '>': 4,
  '>=': 4,
  '<': 4,
  '<=': 4,
  '==': 4,
  '!=': 4,
  '&': 2,
  '|': 1,
};
const TOKEN = / (\^|%\*%|%\/%|%%|[<>=!]=|[-+*/<>&|]) |[-!()[\]]|[^-!()[\] ]+/g;

function operatorLevel(token: RegExpMatchArray | undefined): number | undefined {
  if (token === undefined) return undefined;
  if (token[1] !== undefined) return BINARY[token[1]];
  if (token[0] === '-') return NEGATION;
  return token[0] === '!' ? NOT : undefined;
}

/** Writes an expression with the parentheses that its holes need, and no others. */
export function print(root: Expression, resolve: (variable: Variable) => Printed): Printed {
  if (root.kind === 'variable') return resolve(root);
  if (root.kind === 'literal') return { text: root.text, level: root.text.startsWith('-') ? NEGATION : ATOM };
  const tokens = root.parts.map((part) => (typeof part === 'string' ? [...part.matchAll(TOKEN)] : []));
  let text = '';
  let level = ATOM;
  let depth = 0;
  root.parts.forEach((part, i) => {
    if (typeof part === 'string') {
      text += part;
      for (const token of tokens[i]) {
        if (token[0] === '(' || token[0] === '[') depth++;
        else if (token[0] === ')' || token[0] === ']') depth--;
        else if (depth === 0) level = Math.min(level, operatorLevel(token) ?? ATOM);
      }
      return;
    }
    const inner = print(part, resolve);
    const left = operatorLevel(tokens[i - 1]?.at(-1)) ?? 0;
    const right = operatorLevel(tokens[i + 1]?.[0]) ?? 0;
    const isRangeEnd = tokens[i - 1]?.at(-1)?.[0].endsWith(':') || tokens[i + 1]?.[0]?.[0].startsWith(':');
    const needed = inner.level <= left || inner.level < right || (inner.level === POWER && right === POWER);
    if (needed || (isRangeEnd && inner.level < ATOM)) {
      text += `(${inner.text})`;
    } else {
      text += inner.text;
      if (depth === 0) level = Math.min(level, inner.level);
    }
  });
  return { text, level };
}
