// A script holds copies of the library's functions. Those of each release must go on running natively.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { Lexer } from '../../src/dml/lexer.ts';
import { findFunction, linkModule } from '../../src/dml/modules.ts';
import { FORMER_RELEASES, libraryFile } from '../../src/tensor-library/bodies.ts';
import { MANIFEST } from '../../src/tensor-library/manifest.ts';
import { isShipped } from '../../src/tensor-library/shipped.ts';

function textOf(name: string, release?: string) {
  const { source, functions } = libraryFile(name, release) ?? { source: { text: '' }, functions: [] };
  const index = functions.findIndex((definition) => definition.name === name);
  return source.text.slice(functions[index]?.at, functions[index + 1]?.at);
}

/** Of the tokens, so that comments and layout may change. */
function fingerprint(text: string) {
  const [lexer, tokens] = [new Lexer({ path: '', text }), [] as string[]];
  while (lexer.kind !== 'end') tokens.push(lexer.next());
  return createHash('sha256').update(tokens.join(' ')).digest('hex').slice(0, 8);
}

describe.each(FORMER_RELEASES)('the library of release %s', (release) => {
  const released: Record<string, string> = JSON.parse(
    readFileSync(new URL(`${release}/library.json`, import.meta.url), 'utf8'),
  );
  const names = Object.keys(released);
  const text = names.map((name) => textOf(name, release)).join('\n');
  const unrecognised = (script: string) => {
    const module = linkModule({ path: 'stored.dml', text: script }, () => undefined, new Map());
    return names.filter((name) => !isShipped(findFunction(module, name)!));
  };

  test('is still known', () => {
    const lost = names.filter((name) => fingerprint(textOf(name, release)) !== released[name]);
    expect(lost, `put their old bodies in templates/library/former/${release}.dml`).toEqual([]);
  });

  test('is recognised in a script, where it has an intrinsic or an export rule', () => {
    const isReplaced = (name: string) => MANIFEST.get(name)?.intrinsic ?? MANIFEST.get(name)?.exportRule;
    expect(unrecognised(text).filter(isReplaced)).toEqual([]);
  });

  test('is recognised with a former body, but not with an edit or with other parameters than today', () => {
    expect(unrecognised(text)).not.toContain('rms_normalize_rows');
    expect(unrecognised(text.replace('rowMeans(X ^ 2)', 'rowSums(X ^ 2)'))).toContain('rms_normalize_rows');
    expect(unrecognised(text)).toContain('parse_numbers');
  });
});
