import { html } from './dom.ts';

/** A generated script has no token that goes on in the next line, so each line is read alone. */
const TOKEN = new RegExp(
  Object.entries({
    comment: /\{#.*|#.*/,
    tag: /\{[{%].*?[%}]\}/,
    string: /"(?:[^"\\]|\\.)*"/,
    keyword: /\b(?:function|return|if|else|while|for|parfor|in|source|as(?= ))\b/,
    type: /\b(?:(?:matrix|frame|list)\[\w+\]|(?:int|double|boolean|string)(?= \w))/,
    number: /\b(?:\d+\.?\d*(?:e[+-]?\d+)?|TRUE|FALSE|NaN|Inf)\b/,
    definition: /^\w+(?= = function\()/,
    call: /[A-Za-z][\w.:]*(?=\()/,
    word: /[A-Za-z]\w*/,
  })
    .map(([name, { source }]) => `(?<${name}>${source})`)
    .join('|'),
  'g',
);

/** Colours would make a longer line slow to show. */
const LONGEST_COLOURED = 2000;

export function highlighted(line: string): (HTMLElement | string)[] {
  const parts: (HTMLElement | string)[] = [];
  let end = 0;
  for (const { 0: text, index, groups } of line.length > LONGEST_COLOURED ? [] : line.matchAll(TOKEN)) {
    const kind = Object.keys(groups!).find((name) => groups![name] !== undefined)!;
    if (kind === 'word') continue;
    parts.push(line.slice(end, index), html('span', kind, text));
    end = index + text.length;
  }
  return [...parts, line.slice(end)];
}
