const LONGEST_NAME = 300;
const LONGEST_PROSE = 4000;

/** Control characters, and those that turn the direction of the text around them or cannot be seen. */
const HIDDEN = /[\p{Cc}\p{Cs}\p{Bidi_Control}\u200b\u2028\u2029\ufeff]/gu;

function visible(text: string): string {
  return text.replace(HIDDEN, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** A name from a model, as one line. Exporters write paths, whose end says the most. */
export function shownName(name: string): string {
  return visible(name.length > LONGEST_NAME ? `…${name.slice(-LONGEST_NAME)}` : name);
}

/** A doc string or a message, which keeps its lines. */
export function shownProse(text: string): string {
  const start = text.length > LONGEST_PROSE ? `${text.slice(0, LONGEST_PROSE)}…` : text;
  return start.trim().replaceAll('\t', '  ').split(/\r?\n/).map(visible).join('\n');
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count.toLocaleString('en')} ${count === 1 ? noun : plural}`;
}

/** With the digits that a float32 has. */
export function shownNumber(value: number | bigint): string {
  return String(typeof value === 'bigint' || Number.isInteger(value) ? value : Number(value.toPrecision(7)));
}
