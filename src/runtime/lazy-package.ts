import { createRequire } from 'node:module';

/** A dependency that loads when it is first used, so that scripts which never need it start sooner. */
export function lazyPackage<T>(name: string): () => T {
  let loaded: T | undefined;
  return () => (loaded ??= createRequire(import.meta.url)(name) as T);
}
