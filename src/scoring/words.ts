/** The text cells of a table, spelled as a model spells its categories. */
import { isMissing } from '../formats/written-numbers.ts';
import type { Graph, TensorData } from '../onnx/graph.ts';
import { subgraphsOf } from '../onnx/order.ts';
import type { ColumnUse } from './categories.ts';

const BEYOND_ASCII = /\P{ASCII}/u;

/** The strings in a model, but for the tokens of a vocabulary, which are parts of cells. */
export function wordsOf(graph: Graph, words = new Set<string>()): Set<string> {
  const add = (data: TensorData): void => (data as readonly string[]).forEach((word) => words.add(word));
  for (const tensor of graph.initializers.values()) if (tensor.type === 'string') add(tensor.data);
  for (const node of graph.nodes) {
    for (const [name, attribute] of node.attributes) {
      if (attribute.kind === 'strings' && name !== 'pool_strings') add(attribute.value);
      if (attribute.kind === 'tensor' && attribute.value.type === 'string') add(attribute.value.data);
    }
    for (const inner of subgraphsOf(node)) wordsOf(inner, words);
  }
  return words;
}

export function wordsLookedUp({ encoders, tests }: ColumnUse): Set<string> {
  return new Set([...encoders, ...tests].flatMap(({ keys }) => [...keys]).filter((key) => typeof key === 'string'));
}

/** The words that the model knows for one column: all of its words, unless the column's use is clear. */
export function wordsFor(use: ColumnUse, all: ReadonlySet<string>): ReadonlySet<string> {
  return use.isTraced ? wordsLookedUp(use) : all;
}

/** How the model spells a missing category. skl2onnx writes "nan". */
export function missingWord(words: ReadonlySet<string>): string {
  return words.has('nan') && !words.has('') ? 'nan' : '';
}

/**
 * A word that the model knows stays, even NA, as for Namibia. One that it knows with other spaces around it gets those:
 * a model that was trained on `39, Private` knows only " Private". The same goes for accents, which macOS may write as
 * characters of their own.
 */
export function wordReader(words: ReadonlySet<string>): (cell: string) => string {
  const unusual = [...words].filter((word) => word !== word.trim() || BEYOND_ASCII.test(word));
  const respelled = new Map(unusual.map((word) => [word.trim().normalize(), word]));
  const missing = missingWord(words);
  return (cell) => {
    const text = cell.trim();
    if (text === cell && text.length > 4 && respelled.size === 0) return cell;
    if (words.has(cell)) return cell;
    if (words.has(text)) return text;
    return respelled.get(text.normalize()) ?? (isMissing(text) ? missing : cell);
  };
}
