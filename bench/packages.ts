interface Provisioning {
  readonly provision: (name: string) => string;
  readonly provisionBlas: () => string;
  readonly provisionEstimators: () => string;
  readonly provisionSpark: () => void;
  readonly provisionSystemds: () => void;
  readonly provisionTables: () => { folder: string; python: string };
}

// The script has no type declarations, so it is imported by a name that the compiler does not follow.
export const {
  provision,
  provisionBlas,
  provisionEstimators,
  provisionSpark,
  provisionSystemds,
  provisionTables,
}: Provisioning = await import(new URL('../scripts/provision.js', import.meta.url).href);
