// Joins the front end of `view`, its layout library and its styles into one HTML file, which lacks only a model's data.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';

const file = (name) => fileURLToPath(new URL(`../${name}`, import.meta.url));
const read = (name) => readFileSync(file(name), 'utf8').replaceAll('\r\n', '\n');
const hash = (text) => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

const { output } = await build({
  input: file('src/view/page/main.ts'),
  platform: 'browser',
  write: false,
  output: { minify: true, comments: false },
});
// graphlib has control characters in its strings, which a parser of HTML would change.
const escaped = (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
const script = output[0].code.replace(/[^\P{Cc}\n\t]/gu, escaped);
if (/<\/script|<!--/i.test(script)) throw new Error('The bundle has text that would end its script element');
const style = read('src/view/page/style.css');
const parts = {
  // The browser then runs no other script, and fetches nothing.
  policy: `<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; base-uri 'none'; form-action 'none'; style-src ${hash(style)}; script-src ${hash(script)}" />`,
  style: `<style>${style}</style>`,
  script: `<!-- The script includes dagre and graphlib.\n${read('node_modules/@dagrejs/dagre/LICENSE')}-->\n<script type="module">${script}</script>`,
};
const page = read('src/view/page/index.html').replace(/<!-- (policy|style|script) -->/g, (_, name) => parts[name]);
mkdirSync(file('dist/view'), { recursive: true });
writeFileSync(file('dist/view/page.html'), page);
// The compiler has written the same modules one by one, which nothing loads.
rmSync(file('dist/view/page'), { recursive: true, force: true });
