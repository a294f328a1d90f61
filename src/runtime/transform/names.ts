/** Where the names and words of a frame are not those that a specification or an encoder expects, and why. */
import { defaultName, occurringCells } from '../../formats/column.ts';
import { suggestion } from '../../suggestion.ts';
import type { Frame } from '../frame/frame.ts';
import type { Encoder } from './metadata.ts';

const unquoted = (text: string): string => text.replace(/^"(.*)"$/s, '$1');
const areDefault = (names: readonly string[]): boolean => names.every((name, col) => name === defaultName(col));
/** Looking at more cells of a column would cost about as much as encoding it. */
const CELLS_LOOKED_AT = 1000;

/** The likely reason, with `; ` before it, that a frame with these columns has none of this name. */
export function whyAbsent(name: string, names: readonly string[]): string {
  if (names.some((each) => unquoted(each.trim()) === name && each.includes('"')))
    return "; the header has it in quotes, which DML's CSV keeps, so save the file without quotes";
  if (names.some((each) => each.trim() === name)) return '; the header has spaces around it, so remove them';
  const separator = ['\t', ';', ',', '|'].find((mark) =>
    names.some((each) => each.split(mark).some((part) => unquoted(part.trim()) === name)),
  );
  if (separator) return `; the header was not split, so read the file with sep=${JSON.stringify(separator)}`;
  const counting = '; to count columns from 1, add "ids": true';
  if (/^\d+$/.test(name)) return counting;
  if (areDefault(names)) return `${counting}, and to name them, read the file with header=TRUE`;
  return suggestion(name, names) || counting;
}

/** `recorded` names the columns that the encoders were fitted on. */
export function doubtsAbout({ columns }: Frame, recorded: readonly string[], encoders: readonly Encoder[]): string[] {
  const doubts: string[] = [];
  const names = columns.map(({ name }) => name);
  const odd = names.findIndex((name, col) => col < recorded.length && name !== recorded[col]);
  if (odd >= 0 && !areDefault(names) && !areDefault(recorded)) {
    const [own, fitted] = [names[odd], recorded[odd]].map((name) => JSON.stringify(name));
    doubts.push(
      `column ${odd + 1} of the data is ${own}, but the encoder's is ${fitted}; the matrix follows the data's order, so give it the encoder's columns`,
    );
  }
  encoders.forEach(({ coder }, col) => {
    if (coder.kind !== 'recode') return;
    const isMisquoted = (word: string): boolean =>
      !coder.codes.has(word) && (coder.codes.has(unquoted(word)) || coder.codes.has(`"${word}"`));
    const word = occurringCells(columns[col].values)
      .slice(0, CELLS_LOOKED_AT)
      .find((cell) => typeof cell === 'string' && isMisquoted(cell));
    if (word === undefined) return;
    doubts.push(
      `column "${names[col]}": ${word} counts as unseen, since the encoder has it with other quotes; save both files without quotes`,
    );
  });
  return doubts;
}
