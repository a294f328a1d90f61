/** The command that starts SystemdsHost.java. */
import fs from 'node:fs';
import path from 'node:path';
import { packageFile } from '../package-files.ts';
import { findSystemds, javaCommand } from './systemds-install.ts';

export interface Launch {
  readonly command: string;
  readonly args: readonly string[];
  readonly env?: Readonly<Record<string, string>>;
}

/** `folder` is new, and for the JVM's temporary files. */
export type Launcher = (folder: string) => Launch;

/** What every JVM that computes for SystemDS needs. */
export const COMPUTING_OPTIONS = [
  '--add-modules=jdk.incubator.vector',
  '-XX:+UseParallelGC',
  '-XX:-UsePerfData',
  // Else an exception that has been thrown often loses its message.
  '-XX:-OmitStackTraceInFastThrow',
  '-Dfile.encoding=UTF-8',
  '-Duser.language=en',
  '-Duser.country=US',
];

export const HOST_COMPILER = 'org.codehaus.janino.SimpleCompiler';

export function hostOptions(folder: string): string[] {
  return [...COMPUTING_OPTIONS, `-XX:ErrorFile=${path.join(folder, 'crash.log')}`, `-Djava.io.tmpdir=${folder}`];
}

/** The arguments of `HOST_COMPILER`. The mode is one of SystemDS's, as its enum spells it. */
export function hostArguments(folder: string, mode: string): string[] {
  return [packageFile('src/engines/SystemdsHost.java'), 'SystemdsHost', folder, mode];
}

export function singleNode(folder: string): Launch {
  const classPath = [folder, ...findSystemds()].join(path.delimiter);
  fs.writeFileSync(path.join(folder, 'log4j.properties'), 'log4j.rootLogger=OFF');
  const options = [...hostOptions(folder), '-XX:MaxRAMPercentage=50', '-cp', classPath];
  return { command: javaCommand(), args: [...options, HOST_COMPILER, ...hostArguments(folder, 'SINGLE_NODE')] };
}
