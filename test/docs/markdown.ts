import fs from 'node:fs';
import { packageFile } from '../../src/package-files.ts';

export interface Block {
  readonly line: number;
  readonly language: string;
  /** The words after the language: `status=2` gives `{ status: '2' }`, and `output` gives `{ output: '' }`. */
  readonly marks: Readonly<Record<string, string | undefined>>;
  readonly text: string;
  readonly reasonNotRun: string | undefined;
}

const docs = fs.readdirSync(packageFile('docs')).filter((name) => name.endsWith('.md'));
export const pages = ['README.md', ...docs.map((name) => `docs/${name}`)];

const FENCED = /^( *)(`{3,}|~{3,})(.*)\n([^]*?)^\1\2$/gm;
const INDENTED = /(?<=\n\n) {4,}\S/g;

/** The page with its fenced blocks emptied, and its lines where they were. */
export const proseOf = (markdown: string) => markdown.replace(FENCED, (block) => block.replace(/.+/g, '.'));

const lineAt = (text: string, index: number) => text.slice(0, index).split('\n').length;

export function blocksOf(markdown: string): Block[] {
  const fenced = Array.from(markdown.matchAll(FENCED), ({ 1: indent, 3: opening, 4: body, index }): Block => {
    const [language, ...words] = opening.trim().split(/\s+/);
    return {
      line: lineAt(markdown, index),
      language,
      marks: Object.fromEntries(words.map((word) => [...word.split('='), ''])),
      text: body.replace(new RegExp(`^${indent}`, 'gm'), ''),
      reasonNotRun: /<!-- not run: (.+) -->\s*$/.exec(markdown.slice(0, index))?.[1],
    };
  });
  const prose = proseOf(markdown);
  const indented = Array.from(prose.matchAll(INDENTED), ({ index }): Block => {
    return { line: lineAt(prose, index), language: 'indented', marks: {}, text: '', reasonNotRun: undefined };
  });
  return [...fenced, ...indented].sort((a, b) => a.line - b.line);
}

/** Whether the excerpt's lines stand in the text, however they are indented. A line `...` stands for any lines. */
export function isExcerpt(excerpt: string, text: string) {
  const trimmed = (lines: string) => `\n${lines.trim().replace(/[ \t\r]*\n[ \t]*/g, '\n')}\n`;
  let rest = trimmed(text);
  for (const piece of excerpt.split(/^ *\.\.\.$/m).filter((lines) => lines.trim() !== '')) {
    const at = rest.indexOf(trimmed(piece));
    if (at < 0) return false;
    rest = rest.slice(at + trimmed(piece).length - 1);
  }
  return true;
}
