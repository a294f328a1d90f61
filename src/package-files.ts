import { fileURLToPath } from 'node:url';

/** The path of a file that ships with the package. Both src/ and dist/ lie one level below its root. */
export function packageFile(relativePath: string): string {
  return fileURLToPath(new URL(`../${relativePath}`, import.meta.url));
}
