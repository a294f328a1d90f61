// Compiles native/ into dist/, unless it was built from these very sources. Where that cannot be done, the runtime uses
// WebAssembly, so an installation (`--optional`) goes on. `--sanitize` and `--arch` make the builds that the tests use.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs, promisify } from 'node:util';

const script = fileURLToPath(import.meta.url);
const root = join(script, '../..');
const sources = join(root, 'native');

const { values: flags } = parseArgs({
  options: {
    optional: { type: 'boolean' },
    sanitize: { type: 'boolean' },
    arch: { type: 'string', default: process.arch },
    output: { type: 'string', default: join(root, 'dist/runtime/kernels') },
  },
});

/** kernels.c is compiled once for each, and the addon chooses among them when it is loaded. */
const INSTRUCTION_SETS = {
  x64: { avx512: '-mavx512f -mavx512bw -mavx512dq -mavx512vl -mfma', avx2: '-mavx2 -mfma' },
  arm64: { neon: '' },
};
const LINKING = { linux: '-shared -lm', darwin: '-bundle -undefined dynamic_lookup' };

const options = [
  '-std=gnu11 -O3 -ffp-contract=fast -fno-math-errno -fno-strict-aliasing -fPIC -fvisibility=hidden -pthread -Wall -Wextra',
  // A warning that only a user's compiler has must not cost them the back end.
  flags.optional ? '' : '-Werror',
  flags.sanitize ? '-O1 -g -fsanitize=address -fno-omit-frame-pointer' : '',
];
const words = (...lines) => lines.flatMap((line) => line.split(' ')).filter((word) => word !== '');
const [compiler, ...own] = words(process.env.CC || 'cc');
const compile = (...args) => promisify(execFile)(compiler, [...own, ...words(...options), ...args]);

async function build(sets, addon) {
  const { include_dir: headers } = createRequire(script)('node-api-headers');
  const folder = mkdtempSync(`${addon}-`);
  try {
    const compiled = await Promise.allSettled(
      Object.entries(sets).map(async ([name, features]) => {
        const object = join(folder, `${name}.o`);
        await compile(...words(features), `-DSET=${name}`, '-c', join(sources, 'kernels.c'), '-o', object);
        return object;
      }),
    );
    const failure = compiled.find(({ status }) => status === 'rejected');
    if (failure) throw failure.reason;
    const parts = [join(sources, 'addon.c'), join(sources, 'pool.c'), ...compiled.map(({ value }) => value)];
    await compile('-isystem', headers, ...parts, ...words(LINKING[process.platform]), '-o', join(folder, 'addon'));
    // A process may have the old one mapped, so it is replaced and not overwritten.
    renameSync(join(folder, 'addon'), addon);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

const skip = (reason) =>
  console.warn(`onnx2sysds: ${reason}, so its kernels will run as WebAssembly, which is slower.`);

const sets = INSTRUCTION_SETS[flags.arch];
const addon = join(flags.output, `${process.platform}-${flags.arch}.node`);
const stamp = `${addon}.sha256`;
// A tarball holds the addon of the machine that packed it, which may need a later C library than this one has.
const cLibrary = process.report.getReport().header.glibcVersionRuntime;
const digest = [script, ...readdirSync(sources).map((name) => join(sources, name))]
  .reduce((hash, path) => hash.update(readFileSync(path)), createHash('sha256').update(`${cLibrary} ${flags.sanitize}`))
  .digest('hex');

// An installation that could not compile goes on to build the rest, which must not fail on a second attempt.
const failed = `${digest} failed`;
const last = existsSync(stamp) ? readFileSync(stamp, 'utf8') : '';
const isSettled = (last === digest && existsSync(addon)) || (last === failed && !flags.optional);

if (!sets || !LINKING[process.platform]) {
  skip(`there is no native back end for ${process.platform} on ${flags.arch}`);
} else if (!isSettled) {
  try {
    mkdirSync(flags.output, { recursive: true });
    await build(sets, addon);
    writeFileSync(stamp, digest);
  } catch (error) {
    if (flags.optional && existsSync(flags.output)) writeFileSync(stamp, failed);
    if (error.code === 'ENOENT' && error.path === compiler) skip(`the C compiler "${compiler}" is missing`);
    else if (flags.optional) skip(`the native back end did not build (${error.stderr?.trim() || error.message})`);
    else throw new Error(`native/ does not compile:\n${error.stderr ?? error.message}`, { cause: error });
  }
}
