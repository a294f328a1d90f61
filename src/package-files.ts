import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** The path of a file that ships with the package. Both src/ and dist/ lie one level below its root. */
export function packageFile(relativePath: string): string {
  return fileURLToPath(new URL(`../${relativePath}`, import.meta.url));
}

/** The text of such a file. A checkout on Windows may have CRLF, which must not reach the scripts that we write. */
export function packageText(relativePath: string): string {
  return readFileSync(packageFile(relativePath), 'utf8').replaceAll('\r\n', '\n');
}
