import assert from 'node:assert/strict';

/** The results among the lines that a case printed; check.dml writes them. */
export function resultsIn(lines) {
  const results = lines
    .filter((line) => line.startsWith('@check|'))
    .map((line) => line.split('|'))
    .map(([, kind, label, ...value]) => ({ kind, label, value: value.join('|') }));
  assert.equal(new Set(results.map(({ label }) => label)).size, results.length, 'two results have the same label');
  return results;
}

function compareCells(label, actual, expected, tolerance) {
  const [shape, ...cells] = actual.split(' ');
  const [expectedShape, ...expectedCells] = expected.split(' ');
  assert.ok(shape === expectedShape, `${label} is ${shape}, not ${expectedShape}`);
  const wrong = expectedCells.map(Number).findIndex((wanted, i) => {
    const found = Number(cells[i]);
    if (!Number.isFinite(wanted)) return !Object.is(found, wanted);
    return !(Math.abs(found - wanted) <= tolerance * Math.max(1, Math.abs(wanted)));
  });
  assert.ok(wrong < 0, `cell ${wrong + 1} of ${label} (${shape}) is ${cells[wrong]}, not ${expectedCells[wrong]}`);
}

const comparisons = {
  same: compareCells,
  equal: (label, value, _, tolerance) => compareCells(label, ...value.split(' = '), tolerance),
  text: (label, value, expected) => assert.ok(value === expected, `${label} is ${value}, not ${expected}`),
  atLeast(label, value, expected) {
    const [quality, slack] = value.split(' ').map(Number);
    assert.ok(quality >= Number(expected) - slack, `${label} is ${quality}, below Apache's ${expected}`);
  },
  atMost(label, value, expected) {
    const [loss, slack] = value.split(' ').map(Number);
    assert.ok(loss <= Number(expected) + slack, `${label} is ${loss}, above Apache's ${expected}`);
  },
};

const needsRecording = ({ kind }) => kind !== 'equal';

/** Throws unless the results are the expected ones, and all of them. */
export function compare(results, expected, tolerance) {
  assert.ok(results.length > 0, 'the case reports nothing');
  const labels = results.filter(needsRecording).map(({ label }) => label);
  const [found, wanted] = [labels, [...expected.keys()]].map((list) => list.toSorted().join(', '));
  assert.ok(found === wanted, `the results are [${found}], but the recording has [${wanted}]`);
  for (const { kind, label, value } of results) comparisons[kind](label, value, expected.get(label), tolerance);
}

/** What `check::equal` found, without what it expected. */
export function outcomesOf(results) {
  return results.map(({ label, value }) => ({ kind: 'same', label, value: value.split(' = ')[0] }));
}

const shorten = (text) => String(Number(Number(text).toPrecision(9)));

function recordedValue({ kind, value }) {
  if (kind === 'text') return value;
  const [first, ...rest] = value.split(' ');
  return kind === 'same' ? [first, ...rest.map(shorten)].join(' ') : shorten(first);
}

/** What to keep of Apache's results, by label. */
export function recordingOf(results) {
  const entries = results.filter(needsRecording).map((result) => [result.label, recordedValue(result)]);
  return new Map(entries.toSorted(([a], [b]) => (a < b ? -1 : 1)));
}
