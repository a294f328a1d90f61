/** Porter's stemmer ("An algorithm for suffix stripping", 1980). As in SystemDS, a capital counts as a consonant. */

/** Each suffix with what replaces it, the longest first. */
type Rules = readonly (readonly string[])[];

function rules(text: string): Rules {
  return text
    .split(/\s+/)
    .map((rule) => rule.split('>'))
    .sort(([a], [b]) => b.length - a.length);
}

const PLURALS = rules('sses>ss ies>i ss>ss s');
/** SystemDS has the later rule for logi backwards, and its pipelines compare stems, so we follow it. */
const DOUBLE_SUFFIXES = rules(`ational>ate tional>tion enci>ence anci>ance izer>ize bli>ble alli>al entli>ent eli>e
  ousli>ous ization>ize ation>ate ator>ate alism>al iveness>ive fulness>ful ousness>ous aliti>al iviti>ive biliti>ble
  log>logi`);
const DERIVATIONS = rules('icate>ic ative alize>al iciti>ic ical>ic ful ness');
const ENDINGS = rules('al ance ence er ic able ible ant ement ment ent ion ou ism ate iti ous ive ize');

/** A `v` for each vowel and a `c` for each consonant. After a consonant, y is a vowel. */
function form(word: string): string {
  let letters = '';
  for (const letter of word.split(''))
    letters += 'aeiou'.includes(letter) || (letter === 'y' && letters.endsWith('c')) ? 'v' : 'c';
  return letters;
}

const measure = (stem: string): number => form(stem).split('vc').length - 1;
const hasVowel = (stem: string): boolean => form(stem).includes('v');
const endsShort = (stem: string): boolean => form(stem).endsWith('cvc') && !/[wxy]$/.test(stem);

/** Only the longest suffix is tried, whether or not its stem is allowed. */
function rewrite(word: string, table: Rules, allows: (stem: string, suffix: string) => boolean): string {
  const [suffix, replacement = ''] = table.find(([each]) => word.endsWith(each)) ?? [''];
  const stem = word.slice(0, word.length - suffix.length);
  return allows(stem, suffix) ? stem + replacement : word;
}

function withoutParticiple(word: string): string {
  if (word.endsWith('eed')) return measure(word.slice(0, -3)) > 0 ? word.slice(0, -1) : word;
  const stem = word.replace(/(?:ed|ing)$/, '');
  if (stem === word || !hasVowel(stem)) return word;
  if (/(?:at|bl|iz)$/.test(stem)) return `${stem}e`;
  if (/([^lsz])\1$/.test(stem) && form(stem).endsWith('c')) return stem.slice(0, -1);
  return measure(stem) === 1 && endsShort(stem) ? `${stem}e` : stem;
}

const STEPS: readonly ((word: string) => string)[] = [
  (word) => rewrite(word, PLURALS, () => true),
  withoutParticiple,
  (word) => rewrite(word, [['y', 'i']], hasVowel),
  (word) => rewrite(word, DOUBLE_SUFFIXES, (stem) => measure(stem) > 0),
  (word) => rewrite(word, DERIVATIONS, (stem) => measure(stem) > 0),
  (word) => rewrite(word, ENDINGS, (stem, suffix) => measure(stem) > 1 && (suffix !== 'ion' || /[st]$/.test(stem))),
  (word) => rewrite(word, [['e']], (stem) => measure(stem) > (endsShort(stem) ? 1 : 0)),
  (word) => (word.endsWith('ll') && measure(word) > 1 ? word.slice(0, -1) : word),
];

export function porterStem(word: string): string {
  return word.length < 3 ? word : STEPS.reduce((stem, step) => step(stem), word);
}
