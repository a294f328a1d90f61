import { readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

export const HISTORY_SIZE = 1000;

/** An empty ONNX2SYSDS_HISTORY keeps none. */
function historyFile(): string {
  return process.env.ONNX2SYSDS_HISTORY ?? join(homedir(), '.onnx2sysds_history');
}

/** The latest line first, as readline has them. */
export function readHistory(): string[] {
  try {
    return readFileSync(historyFile(), 'utf8').split(/\r?\n/).filter(Boolean).toReversed().slice(0, HISTORY_SIZE);
  } catch {
    // There is none yet.
    return [];
  }
}

export function writeHistory(lines: readonly string[]): void {
  try {
    writeFileSync(historyFile(), `${lines.toReversed().join('\n')}\n`, { mode: 0o600 });
  } catch {
    // A home that cannot be written to is no reason to stop.
  }
}
