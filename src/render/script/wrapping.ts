const LINE_WIDTH = 116;
/** A break before this column would leave a stub of a line. */
const EARLIEST_BREAK = 40;

/** Where a line may continue on the next: after a comma or an operator, or before `return`; never inside a string. */
const TOKENS = /"(?:[^"\\]|\\.)*"|[()[\]]|, | (?=return \()| (?:[-+*/|&]|%\*%) /g;

interface Break {
  readonly at: number;
  readonly depth: number;
}

function breaksOf(line: string): Break[] {
  const breaks: Break[] = [];
  let depth = 0;
  for (const { 0: token, index } of line.matchAll(TOKENS)) {
    if ('(['.includes(token)) depth++;
    else if (')]'.includes(token)) depth--;
    else if (token[0] !== '"') breaks.push({ at: index + token.length, depth });
  }
  return breaks;
}

/** Breaks a long statement into lines, each as far outside its brackets as it can. */
export function wrapped(line: string): string {
  const breaks = line.length > LINE_WIDTH ? breaksOf(line) : [];
  const lines: string[] = [];
  let start = 0;
  for (let next = 0; line.length - start > LINE_WIDTH && next < breaks.length; next++) {
    for (let other = next + 1; other < breaks.length && breaks[other].at - start <= LINE_WIDTH; other++) {
      if (breaks[other].depth <= breaks[next].depth || breaks[next].at - start < EARLIEST_BREAK) next = other;
    }
    lines.push(line.slice(start, breaks[next].at).trimEnd());
    start = breaks[next].at;
  }
  return [...lines, line.slice(start)].join('\n  ');
}
