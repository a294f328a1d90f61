// Reads each algorithm's signature and the comment above it, whose form algorithms/README.md gives.
import path from 'node:path';
import { Lexer } from '../dist/dml/lexer.js';
import { Library } from '../dist/dml/library.js';
import { apacheScripts } from '../dist/engines/systemds-scripts.js';

function commentAbove(text, at) {
  const lines = text.slice(0, at).split(/\r?\n/).slice(0, -1);
  const first = lines.findLastIndex((line) => !line.startsWith('#')) + 1;
  return lines
    .slice(first)
    .map((line) => line.replace(/^# ?/, '').trimEnd())
    .join('\n');
}

/** The syntax tree does not say where an expression ends, so this reads on to the comma or bracket that ends it. */
function defaultText(source, parameter) {
  const text = source.text.slice(parameter.at);
  const lexer = new Lexer({ ...source, text });
  while (lexer.next() !== '=');
  const start = lexer.at;
  let end = start;
  for (let depth = 0; depth > 0 || ![',', ')'].includes(lexer.text);) {
    end = lexer.at + lexer.text.length;
    depth += { '(': 1, '[': 1, ')': -1, ']': -1 }[lexer.next().slice(0, 1)] ?? 0;
  }
  return text.slice(start, end).replace(/\s*\n\s*/g, ' ');
}

function headerOf(name, file, { main: { definition, module }, ofScalar }) {
  const { source } = module.script;
  const [summary, ...tags] = commentAbove(source.text, definition.at).split(/^(?=@(?:param|return) )/m);
  const described = (tag) => (parameter) => ({
    name: parameter.name,
    type: parameter.type,
    fallback: parameter.fallback && defaultText(source, parameter),
    text: tags
      .map((entry) => entry.trim().split(/\s+/))
      .find((words) => words[0] === tag && words[1] === parameter.name)
      ?.slice(2)
      .join(' '),
  });
  return {
    name,
    family: path.basename(path.dirname(file)),
    summary: summary.trim(),
    parameters: definition.parameters.map(described('@param')),
    results: definition.results.map(described('@return')),
    takesScalar: ofScalar !== undefined,
  };
}

const library = new Library(apacheScripts);

/** In the order of their names. `text` is undefined where the comment leaves a parameter or a result out. */
export const headers = Array.from(library.algorithmPaths(), ([name, file]) => {
  const algorithm = library.find(name);
  if (!algorithm?.main.module.script.source.path.startsWith(file)) throw new Error(`${file} must define ${name}`);
  return headerOf(name, file, algorithm);
}).sort((a, b) => a.name.localeCompare(b.name, 'en'));
