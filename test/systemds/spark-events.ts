import fs from 'node:fs';
import path from 'node:path';

/** What the event log of the one application in `folder` says was done. */
export function workIn(folder: string) {
  const [log] = fs.readdirSync(folder).filter((name) => !name.startsWith('.'));
  const events = fs
    .readFileSync(path.join(folder, log), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const tasks = events.filter((event) => event.Event === 'SparkListenerTaskEnd' && event['Task Metrics']);
  const fetched = new Map<number, number>();
  for (const { 'Stage ID': stage, 'Task Metrics': metrics } of tasks)
    fetched.set(stage, (fetched.get(stage) ?? 0) + metrics['Result Size']);
  const executors = tasks.map(({ 'Task Info': info }) => `${info['Executor ID']} at ${info.Host}`);
  return {
    executors: [...new Set(executors)].sort(),
    /** The most bytes that one stage sent to the driver. */
    largestFetch: Math.max(...fetched.values()),
  };
}
