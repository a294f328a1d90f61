/** Scores a table where it lies: the cluster reads and writes it, and Node sees only its first rows. */
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { renderOptions, writeWeights } from '../../binding/script-files.ts';
import { InputError } from '../../errors.ts';
import { metadataFileOf } from '../../formats/metadata.ts';
import type { Model } from '../../onnx/graph.ts';
import { render } from '../../render/index.ts';
import type { Signature } from '../../render/signature.ts';
import { SPARK } from '../../render/target.ts';
import { checkColumns } from '../../scoring/columns.ts';
import { driverScript } from '../../scoring/driver.ts';
import { temporaryFolder } from '../../temporary-folder.ts';
import type { Engine, Storage } from '../engine.ts';
import { readingOf, type Job, type Reading } from './input.ts';
import { SparkTables } from './spark-tables.ts';

/** SystemDS removes whatever is in its way, so only an earlier result, which has a .mtd file, may be there. */
async function checkOutput(storage: Storage, { input, output }: Job): Promise<void> {
  const [from, to] = [`${await storage.qualify(input)}/`, `${await storage.qualify(output)}/`];
  if (from.startsWith(to) || to.startsWith(from))
    throw new InputError(`${output}: the output must lie apart from the input; choose another`);
  const isFree = ['missing', 'empty'].includes(await storage.kind(output));
  if (!isFree && (await storage.kind(metadataFileOf(output))) !== 'file')
    throw new InputError(`${output}: it exists and is no result of SystemDS; remove it, or choose another output`);
}

function checkRows({ inputs }: Signature): void {
  const fixed = inputs.find(({ layout }) => layout.kind === 'tensor' && (layout.dims?.[0] ?? 1) === 1);
  if (fixed) throw new InputError(`input "${fixed.name}" takes one row; free its first axis with --shape`);
}

export async function scoreInPlace(
  engine: Engine,
  storage: Storage,
  model: Model,
  file: string,
  given: Job,
): Promise<void> {
  const job = {
    ...given,
    input: given.input.replace(/(?<=[^/:])\/+$/, ''),
    output: given.output.replace(/(?<=[^/:])\/+$/, ''),
  };
  const { script, weights, signature, inference, hybrid } = render(model, {
    ...renderOptions(file, 'model.dml', job.conversion),
    target: SPARK,
  });
  checkRows(signature);
  if (job.columns) checkColumns(job.columns, signature.inputs);
  const folder = temporaryFolder();
  try {
    const [scriptPath, driverPath, weightsPath] = ['model.dml', 'driver.dml', 'weights'].map((name) =>
      path.join(folder.path, name),
    );
    const scorer = { graph: model.graph, signature, inference };
    const reading = await readingOf(storage, scorer, job, folder.path);
    await checkOutput(storage, job);
    fs.writeFileSync(scriptPath, script);
    writeWeights(weightsPath, weights);

    async function runDriver({ layout, nvargs }: Reading, input: string, output: string): Promise<void> {
      fs.writeFileSync(driverPath, driverScript(model.graph, scorer, scriptPath, layout));
      const format = job.output.endsWith('.bin') ? 'binary' : 'csv';
      await engine
        .run(driverPath, {
          nvargs: { ...nvargs, input, output, output_format: format, [signature.weightsArgument]: weightsPath },
          localFolders: [signature.weightsArgument],
          hybrid,
          stats: job.stats,
        })
        .catch((error: Error) => {
          // The lines of scripts that nobody sees say nothing.
          error.message = error.message
            .replaceAll(folder.path, '')
            .replace(/^\/\w+\.dml[:\d-]*/gm, () => `${job.input}:`);
          if (nvargs.format === 'csv' && /ArrayIndexOutOfBounds|rowAppend/.test(error.message))
            error.message += `; look for a blank line, or a row that has more or fewer cells than the first`;
          throw error;
        });
    }

    // An earlier result stays until the new one is whole.
    const partial = `${await storage.qualify(job.output)}.partial-${randomUUID()}`;
    for (const place of [partial, metadataFileOf(partial)]) await storage.temporary(place);
    if ('layout' in reading) await runDriver(reading, await storage.qualify(job.input), partial);
    else await new SparkTables(storage, scorer, job, folder.path).score(reading, partial, runDriver);
    await storage.move(partial, job.output);
    await storage.move(metadataFileOf(partial), metadataFileOf(job.output));
  } finally {
    folder.remove();
  }
}
