/** The spark-submit command that starts SystemdsHost.java as a Spark application. */
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { InputError } from '../errors.ts';
import { isWindows } from '../paths.ts';
import { findSystemds, pythonPackages } from './systemds-install.ts';
import { COMPUTING_OPTIONS, HOST_COMPILER, hostArguments, hostOptions, type Launch } from './systemds-launch.ts';

export interface SparkOptions {
  /** Spark's master URL. The default is `local[*]`. */
  readonly master?: string;
  /** Spark's properties, and SystemDS's settings, whose names begin with `sysds.`. */
  readonly conf?: Readonly<Record<string, string>>;
  /** `spark`, the default, runs every matrix operation on Spark, and `hybrid` only those too large for the driver. */
  readonly exec?: 'spark' | 'hybrid';
}

const INSTALL = 'install it with `pip install pyspark==3.5.7`';
const LOOPBACK = '127.0.0.1';

/** SystemDS asks Java for the size of objects that Spark's own options leave closed. */
const OPENED = '--add-opens=java.base/java.lang.ref=ALL-UNNAMED';

const LOGGING = `
rootLogger.level = error
rootLogger.appenderRef.console.ref = console
appender.console.type = Console
appender.console.name = console
appender.console.target = SYSTEM_ERR
appender.console.layout.type = PatternLayout
appender.console.layout.pattern = %m %ex{short.message}%n
`;

const submitIn = (home: string): string => path.join(home, 'bin', 'spark-submit');

function findSpark(): string {
  if (isWindows()) {
    throw new InputError('on Windows, spark-submit would pass its arguments through cmd.exe; run Spark under WSL');
  }
  const home = process.env.SPARK_HOME;
  if (home) {
    if (fs.existsSync(submitIn(home))) return path.resolve(home);
    throw new InputError(
      `SPARK_HOME is ${home}, which holds no bin/spark-submit; correct it, or unset it and ${INSTALL}`,
    );
  }
  for (const folder of pythonPackages('pyspark')) if (fs.existsSync(submitIn(folder))) return folder;
  throw new InputError(`Apache Spark was not found; ${INSTALL}, or set SPARK_HOME to its folder`);
}

/** Spark splits a property of Java options at spaces, and undoes quotes and backslashes. */
function optionText(options: readonly string[], given = ''): string {
  return [...options.map((option) => `"${option.replace(/["\\]/g, '\\$&')}"`), given].join(' ');
}

/** The jars that SystemDS needs and Spark lacks. */
function extraJars(lib: string): string[] {
  const names = fs.readdirSync(lib).filter((name) => name.startsWith('fastdoubleparser'));
  return names.map((name) => pathToFileURL(path.join(lib, name)).href);
}

export function sparkSubmit(folder: string, { conf = {}, ...options }: SparkOptions): Launch {
  const home = findSpark();
  const [jar, libraries] = findSystemds();
  const master = options.master ?? conf['spark.master'] ?? 'local[*]';
  const isLocal = master.startsWith('local');
  const logging = path.join(folder, 'log4j2.properties');
  fs.writeFileSync(logging, LOGGING);
  const driverOptions = [...hostOptions(folder), OPENED, `-Dlog4j2.configurationFile=${pathToFileURL(logging).href}`];
  const [driverKey, executorKey] = ['spark.driver.defaultJavaOptions', 'spark.executor.defaultJavaOptions'];
  const properties = Object.entries({
    'spark.app.name': 'onnx2sysds',
    'spark.ui.enabled': 'false',
    ...(isLocal && { 'spark.driver.host': LOOPBACK, 'spark.driver.bindAddress': LOOPBACK }),
    ...conf,
    'spark.jars': [...extraJars(path.dirname(libraries)), ...[conf['spark.jars'] ?? []].flat()].join(','),
    [driverKey]: optionText(driverOptions, conf[driverKey]),
    [executorKey]: optionText([...COMPUTING_OPTIONS, OPENED], conf[executorKey]),
  });
  const isSetting = ([name]: [string, string]): boolean => name.startsWith('sysds.');
  return {
    command: submitIn(home),
    args: [
      // The host answers on its standard output, so it runs here.
      '--deploy-mode',
      'client',
      '--master',
      master,
      '--class',
      HOST_COMPILER,
      ...properties.filter((entry) => !isSetting(entry)).flatMap((entry) => ['--conf', entry.join('=')]),
      pathToFileURL(jar).href,
      ...hostArguments(folder, (options.exec ?? 'spark').toUpperCase()),
      ...properties.filter(isSetting).flat(),
    ],
    env: { SPARK_HOME: home, ...(isLocal && { SPARK_LOCAL_IP: LOOPBACK, SPARK_LOCAL_HOSTNAME: LOOPBACK }) },
  };
}
