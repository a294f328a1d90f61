// Does with each block of a page what its reader would. README.md beside this file has the rules.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { packageFile } from '../../src/package-files.ts';
import { isExcerpt, type Block } from './markdown.ts';

export interface Prelude {
  readonly r?: string;
  readonly ts?: string;
}

const TSC = [
  packageFile('node_modules/typescript/bin/tsc'),
  ...'--strict --module nodenext --skipLibCheck --types node --typeRoots'.split(' '),
  packageFile('node_modules/@types'),
];

const { scripts } = JSON.parse(fs.readFileSync(packageFile('package.json'), 'utf8'));

/** Links the package into the folder, as `npm install` does with a path. */
function install(folder: string) {
  const modules = path.join(folder, 'node_modules');
  fs.mkdirSync(path.join(modules, '.bin'), { recursive: true });
  fs.symlinkSync(packageFile('.'), path.join(modules, 'onnx2sysds'));
  fs.symlinkSync(packageFile('bin/onnx2sysds.js'), path.join(modules, '.bin/onnx2sysds'));
  fs.writeFileSync(path.join(folder, 'package.json'), '{ "type": "module" }');
}

/** Gives a function that takes a page's blocks in order, and throws on one that is not as the page says. */
export function readerIn(folder: string, prelude: Prelude = {}) {
  install(folder);
  const env = { ...process.env, PATH: path.join(folder, 'node_modules/.bin') + path.delimiter + process.env.PATH };
  let printed = '';

  function run(command: string, args: readonly string[], expected = 0) {
    const { status, stdout, stderr, error } = spawnSync(command, args, { cwd: folder, env, encoding: 'utf8' });
    assert.ifError(error);
    assert.equal(status, expected, `the status is ${status}, not ${expected}:\n${stdout}${stderr}`);
    return stdout + stderr;
  }

  function save(name: string, text: string) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), text);
    return name;
  }

  function shell({ text, marks }: Block) {
    for (const [, script] of text.matchAll(/\bnpm run (\S+)/g)) assert(script in scripts, `no script is ${script}`);
    return run('bash', ['-euo', 'pipefail', '-c', `npm() { :; }\n${text}`], Number(marks.status ?? 0));
  }

  function typescript({ text }: Block) {
    const program = /^import /m.test(text) ? text : `${prelude.ts ?? ''}\n{\n${text}}\n`;
    run(process.execPath, [...TSC, save('example.ts', program)]);
    return run(process.execPath, ['example.js']);
  }

  function checkUsage(text: string) {
    for (const line of text.trim().split(/\n(?=\S)/)) {
      const [, command = 'convert'] = /^onnx2sysds ([a-z]+) /.exec(line) ?? [];
      const help = run('onnx2sysds', [command, '--help']);
      for (const [flag] of line.matchAll(/(?<![\w-])--?[a-z][\w-]*/g))
        assert.match(help, new RegExp(` ${flag}[ ,]`), `${command} has no option ${flag}`);
    }
  }

  function checkExcerpt(excerpt: string, whole: string) {
    assert(isExcerpt(excerpt, whole), `the page shows\n${excerpt}\nwhich is no part of\n${whole}`);
  }

  function contentOf(name: string) {
    const own = path.join(folder, name);
    return fs.readFileSync(fs.existsSync(own) ? own : packageFile(name), 'utf8');
  }

  return (block: Block) => {
    const { language, marks, text } = block;
    if (marks.file) save(marks.file, text);
    else if (marks.from) checkExcerpt(text, contentOf(marks.from));
    else if ('output' in marks) checkExcerpt(text, printed);
    else if ('usage' in marks) checkUsage(text);
    else if (language === 'sh') printed = shell(block);
    else if (language === 'ts') printed = typescript(block);
    else if (language === 'r') printed = run('onnx2sysds', ['run', save('example.dml', `${prelude.r ?? ''}\n${text}`)]);
    else assert.fail('this block is not run, and has no reason why; see test/docs/README.md');
  };
}
