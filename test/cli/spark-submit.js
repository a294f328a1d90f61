// Stands in for spark-submit and the host that it starts, on local files. It notes what it is given in calls.jsonl.
// A script "runs" by writing one part to its $output. STAND_IN makes it fail, die or hang there.
import fs from 'node:fs';
import path from 'node:path';
import readline from 'node:readline';

const note = (entry) => fs.appendFileSync('calls.jsonl', `${JSON.stringify(entry)}\n`);
const reply = (kind, ...fields) =>
  console.log(['@host', kind, ...fields.map((field) => Buffer.from(field).toString('base64'))].join(' '));
const local = (place) => path.resolve(place.replace(/^file:/, ''));
const temporaries = [];

function run(_script, _stats, _shared, ...values) {
  if (values.includes('$output')) {
    const output = local(values[values.indexOf('$output') + 1]);
    fs.mkdirSync(output);
    fs.writeFileSync(path.join(output, 'part-00000'), 'new');
    fs.writeFileSync(`${output}.mtd`, '{}');
  }
  const log = 'INFO a line of the log\n\tat org.apache.spark.Somewhere\n'.repeat(500);
  switch (process.env.STAND_IN) {
    case 'fail':
      fs.writeSync(2, log);
      return reply('failed', '', '', 'SparkException', log, 'NumberFormatException', 'For input string: "abc"');
    case 'die':
      fs.writeSync(2, `${log}Error: the last words\n`);
      return process.exit(3);
    case 'hang':
      return reply('print', 'started');
    default:
      return reply('done', '');
  }
}

const answers = {
  qualify: (place) => `file:${local(place)}`,
  kind(place) {
    const entry = fs.statSync(local(place), { throwIfNoEntry: false });
    if (!entry?.isDirectory()) return entry ? 'file' : 'missing';
    return fs.readdirSync(local(place)).length > 0 ? 'folder' : 'empty';
  },
  sample(place, file, part) {
    const name = answers.kind(place) === 'file' ? '' : fs.readdirSync(local(place)).sort()[part];
    fs.writeFileSync(file, name === undefined ? '' : fs.readFileSync(path.join(local(place), name)));
  },
  temporary: (place) => void temporaries.push(local(place)),
  move(from, to) {
    fs.rmSync(local(to), { recursive: true, force: true });
    fs.renameSync(local(from), local(to));
  },
};

note({ args: process.argv.slice(2), pid: process.pid, address: process.env.SPARK_LOCAL_IP });
process.on('SIGTERM', () => process.exit());
process.on('exit', () => temporaries.forEach((place) => fs.rmSync(place, { recursive: true, force: true })));
for await (const line of readline.createInterface({ input: process.stdin })) {
  const [verb, ...operands] = line.split(' ').map((field) => Buffer.from(field, 'base64').toString());
  note({ verb, operands });
  if (verb === 'run') run(...operands);
  else reply('done', answers[verb](...operands) ?? '');
}
