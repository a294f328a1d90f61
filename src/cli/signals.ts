import os from 'node:os';

export const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** Ending by `exit` removes the temporary folders, which dying of the signal would not. */
export function exitFor(signal: NodeJS.Signals): never {
  process.exit(128 + os.constants.signals[signal]);
}

async function stopJava(signal: NodeJS.Signals): Promise<void> {
  const { abandonHosts } = await import('../engines/systemds-host.ts');
  await abandonHosts();
  exitFor(signal);
}

/** Until the result is called, a signal ends the process once its JVMs have cleaned up. A second one ends it at once. */
export function stopJavaOnSignals(): () => void {
  for (const signal of SIGNALS) process.off(signal, stopJava).once(signal, stopJava);
  return () => SIGNALS.forEach((signal) => process.off(signal, stopJava));
}
