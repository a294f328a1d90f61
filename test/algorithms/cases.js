import fs from 'node:fs';
import path from 'node:path';

const folder = path.join(import.meta.dirname, 'cases');
const DIRECTIVE = /^# (case|tolerance|model|error|apache|apache-jvm|apache-hangs|unseeded|only|folder): (.+)$/gm;

function casesOf(file) {
  const topic = path.basename(file, '.dml');
  // The line break gives a file that starts with a case an empty shared part.
  const [shared, ...bodies] = `\n${fs.readFileSync(path.join(folder, file), 'utf8')}`.split(/^(?=# case: )/m);
  return bodies.map((body) => {
    const directives = Object.fromEntries(
      Array.from((shared + body).matchAll(DIRECTIVE), ([, key, value]) => [key, value]),
    );
    const apacheFault = directives.apache ?? directives['apache-hangs'];
    return {
      id: `${topic}/${directives.case}`,
      name: directives.case,
      recording: path.join(folder, `${topic}.out`),
      shared,
      body,
      tolerance: Number(directives.tolerance ?? 1e-6),
      model: directives.model?.split(/,\s*/),
      error: directives.error,
      apacheFault,
      hangs: 'apache-hangs' in directives,
      hasOracle: !directives.error && !apacheFault,
      jvmOnly: 'apache-jvm' in directives,
      unseeded: 'unseeded' in directives,
      only: directives.only,
      folder: directives.folder && path.join(import.meta.dirname, directives.folder),
    };
  });
}

/** Every case of cases/*.dml. README.md describes the format. */
export const cases = fs
  .readdirSync(folder)
  .filter((file) => file.endsWith('.dml'))
  .flatMap(casesOf);

/** Those of `names` that none of the cases calls. */
export function uncalled(names, among) {
  const code = among.map(({ body }) => body.replaceAll(/#.*/g, '')).join('\n');
  return names.filter((name) => !new RegExp(`(?<![\\w:])${name}\\(`).test(code));
}

/** A recording has a line for each result: the case's name, the label and the value, with `|` between. */
function recordedLines({ recording }) {
  return fs.existsSync(recording) ? fs.readFileSync(recording, 'utf8').split('\n').filter(Boolean) : [];
}

/** The values that Apache SystemDS reported, by label. */
export function recorded(one) {
  const lines = recordedLines(one).map((line) => line.split('|'));
  return new Map(lines.filter(([name]) => name === one.name).map(([, label, ...value]) => [label, value.join('|')]));
}

/** Replaces what is recorded for one case, and drops the lines of cases that are gone. */
export function saveRecording(one, values) {
  const lines = cases
    .filter(({ recording, hasOracle }) => recording === one.recording && hasOracle)
    .flatMap((each) =>
      Array.from(each === one ? values : recorded(each), ([label, value]) => `${each.name}|${label}|${value}\n`),
    );
  fs.writeFileSync(one.recording, lines.join(''));
}
