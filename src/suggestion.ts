/** Comparing two names takes the product of their lengths. */
const LONGEST_TYPED_NAME = 200;

/** Edits that turn `a` into `b`, where swapping two neighbours is one edit. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(rows[i - 1][j] + 1, row[j - 1] + 1, rows[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) {
        row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
      }
    }
    rows.push(row);
  }
  return rows[a.length][b.length];
}

/** `; did you mean "x"?` for the nearest of the known names, or nothing if none is near. */
export function suggestion(name: string, known: Iterable<string>): string {
  if (name.length > LONGEST_TYPED_NAME) return '';
  let nearest: string | undefined;
  let bound = Math.min(Math.floor(name.length / 3) + 2, name.length, 4);
  for (const candidate of known) {
    if (Math.abs(candidate.length - name.length) >= bound) continue;
    const distance = editDistance(name.toLowerCase(), candidate.toLowerCase());
    if (distance < bound) [nearest, bound] = [candidate, distance];
  }
  return nearest === undefined ? '' : `; did you mean "${nearest}"?`;
}

/** The known names that are most like `name`, however far off. Those that contain it come first. */
export function nearestNames(name: string, known: Iterable<string>, count: number): string[] {
  const comparable = (text: string): string => text.slice(-LONGEST_TYPED_NAME).toLowerCase();
  const typed = comparable(name);
  return Array.from(known, (candidate) => {
    const text = comparable(candidate);
    const distance = text.includes(typed) ? text.length - LONGEST_TYPED_NAME : editDistance(typed, text);
    return { candidate, distance };
  })
    .sort((a, b) => a.distance - b.distance)
    .slice(0, count)
    .map(({ candidate }) => candidate);
}
