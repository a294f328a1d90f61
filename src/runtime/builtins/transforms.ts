import { place } from '../../dml/diagnostics.ts';
import { ScriptError } from '../../errors.ts';
import { defaultName } from '../../formats/column.ts';
import type { AnyMatrix } from '../compress/compressed.ts';
import { aboutColumn, type Frame } from '../frame/frame.ts';
import { fromCells } from '../matrix/matrix.ts';
import { decodeMatrix } from '../transform/decode.ts';
import { encodeFrame } from '../transform/encode.ts';
import { fitEncoder } from '../transform/fit.ts';
import { encoderIn, metadataFrame, widthOf, type Encoder } from '../transform/metadata.ts';
import { readMetadataFolder } from '../transform/metadata-folder.ts';
import { doubtsAbout } from '../transform/names.ts';
import { parseSpec } from '../transform/spec.ts';
import { tokenize } from '../transform/tokenize.ts';
import { withUdfs } from '../transform/udf.ts';
import { builtin, filePath, frame, int, matrix, optional, string, type Site } from './define.ts';

function namesOf({ columns }: Frame): string[] {
  return columns.map(({ name }) => name);
}

/** The encoders that `meta` records for the columns of `target`. Names pair them up if the specification uses names. */
function recordedEncoders(spec: string, meta: Frame, target: Frame = meta, site?: Site): Encoder[] {
  const [names, recorded] = [namesOf(target), namesOf(meta)];
  const { plans, byName } = parseSpec(spec, names);
  // SystemDS writes an encoder to a CSV file without its names.
  const isNameless = recorded.length === names.length && recorded.every((name, col) => name === defaultName(col));
  const pairsByName = byName && !(isNameless && names.some((name) => !recorded.includes(name)));
  if (site && byName && !pairsByName) {
    site.context.warn(
      `${place(site.source, site.at)}: the encoder has no column names, so its columns are paired with those of the data by position`,
    );
  }
  return plans.map((plan, col) => {
    const at = pairsByName && recorded[col] !== names[col] ? recorded.indexOf(names[col]) : col;
    // A column that is only passed through needs no record.
    const unrecorded = plan.coding.kind === 'none' && !plan.impute ? target.columns[col] : undefined;
    const column = meta.columns[at] ?? unrecorded;
    if (!column) throw new ScriptError(`the metadata has no column for "${names[col]}", only ${recorded.join(', ')}`);
    return encoderIn(column, plan);
  });
}

export function fitAndEncode(target: Frame, spec: string, site: Site): [AnyMatrix, Frame] {
  const { plans } = parseSpec(spec, namesOf(target));
  const encoders = target.columns.map((column, col) => aboutColumn(column, () => fitEncoder(column, plans[col])));
  return [withUdfs(encodeFrame(target, encoders, site.context), plans, encoders, site), metadataFrame(encoders)];
}

export const transforms = {
  transformencode: builtin(
    { target: frame, spec: string },
    ({ target, spec }, site) => fitAndEncode(target, spec, site),
    { named: true, results: 2 },
  ),
  transformapply: builtin(
    { target: frame, spec: string, meta: frame, embedding: optional(matrix) },
    ({ target, spec, meta, embedding }, site) => {
      const encoders = recordedEncoders(spec, meta, target, site);
      for (const doubt of doubtsAbout(target, namesOf(meta), encoders))
        site.context.warn(`${place(site.source, site.at)}: ${doubt}`);
      const { plans } = parseSpec(spec, namesOf(target));
      return withUdfs(encodeFrame(target, encoders, site.context, embedding), plans, encoders, site);
    },
    { named: true },
  ),
  transformdecode: builtin(
    { target: matrix, spec: string, meta: frame },
    ({ target, spec, meta }) => decodeMatrix(target, recordedEncoders(spec, meta)),
    { named: true },
  ),
  transformmeta: builtin(
    { spec: string, transformPath: filePath, sep: optional(string, ',') },
    ({ spec, transformPath, sep }) => metadataFrame(readMetadataFolder(transformPath, spec, sep)),
    { named: true, effects: true },
  ),
  getCategoricalMask: builtin({ meta: frame, spec: string }, ({ meta, spec }) => {
    const mask = recordedEncoders(spec, meta).flatMap((encoder) =>
      Array.from({ length: widthOf(encoder) }, () =>
        Number(encoder.dummycode || ['recode', 'hash'].includes(encoder.coder.kind)),
      ),
    );
    return fromCells(1, mask.length, mask);
  }),
  tokenize: builtin(
    { target: frame, spec: string, max_tokens: int },
    ({ target, spec, max_tokens }) => tokenize(target, spec, max_tokens),
    { named: true },
  ),
  transformcolmap: builtin(
    { target: frame, spec: string },
    ({ target, spec }) => {
      let last = 0;
      const ranges = recordedEncoders(spec, target).map((encoder, col) => [
        col + 1,
        last + 1,
        (last += widthOf(encoder)),
      ]);
      return fromCells(ranges.length, 3, ranges.flat());
    },
    { named: true },
  ),
};
