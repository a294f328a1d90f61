import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { packageFile } from '../../src/package-files.ts';

/** Not a measure of speed: only a command that hangs gets this far. */
const PATIENCE_MS = 120_000;
/**
 * Makes the command tell its peak memory in kilobytes on a descriptor of its own. Node's cap leaves out typed arrays.
 * On Linux, maxRSS would start from what the test's own process holds.
 */
const PEAK =
  process.platform === 'linux'
    ? String.raw`/^VmHWM:\s+(\d+)/m.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1]`
    : 'String(process.resourceUsage().maxRSS)';
const REPORT = `import fs from 'node:fs'; process.on('exit', () => fs.writeSync(3, ${PEAK}));`;

interface Conditions {
  heapMegabytes?: number;
  /** JavaScript that runs in the process first. */
  prelude?: string;
  /** Options of the shell's `ulimit`. */
  ulimit?: string;
}

/** Runs the built command in the current folder. */
export function command(args: string[], { heapMegabytes = 256, prelude = '', ulimit }: Conditions = {}) {
  const node = [
    process.execPath,
    `--max-old-space-size=${heapMegabytes}`,
    `--import=data:text/javascript,${encodeURIComponent(REPORT + prelude)}`,
    packageFile('bin/onnx2sysds.js'),
    ...args,
  ];
  const [program, ...rest] = ulimit ? ['sh', '-c', `ulimit ${ulimit} && exec "$@"`, 'sh', ...node] : node;
  const { status, signal, output, error } = spawnSync(program, rest, {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    timeout: PATIENCE_MS,
  });
  if (error) throw error;
  return { status, signal, stdout: output[1]!, stderr: output[2]!, megabytes: parseInt(output[3]!) / 1024 };
}

/** The script m.dml and its weights, with their bytes. */
export function converted() {
  const weights = fs.existsSync('m.weights') ? fs.readdirSync('m.weights').map((name) => `m.weights/${name}`) : [];
  const files = [...(fs.existsSync('m.dml') ? ['m.dml'] : []), ...weights];
  return Object.fromEntries(files.map((file) => [file, fs.readFileSync(file, 'latin1')]));
}
