/** A frame in memory as a model's inputs, by the rules that hold for a table in a file. */
import { InputError } from '../errors.ts';
import { defaultName } from '../formats/column.ts';
import { tableColumn } from '../formats/frame-columns.ts';
import type { TableData } from '../formats/table.ts';
import { sliceColumn, type TableColumn } from '../formats/tables/columns.ts';
import { numbersOf } from '../formats/tables/numbers.ts';
import { partOfFields, placesFrom, type Part } from '../formats/tables/part.ts';
import { NumberReader } from '../formats/written-numbers.ts';
import type { TensorValue } from '../onnx/graph.ts';
import type { Port } from '../render/signature.ts';
import { Features, type CellRules } from './batches.ts';
import { matchTable, type Remark } from './columns.ts';

const NAME = 'the frame';

/** Its batches serve only the sample, so the first is all that there is. */
function headOf({ rows, columns }: TableData, stored: readonly TableColumn[]): Part {
  const head = partOfFields({
    file: NAME,
    format: 'arrow',
    fields: columns.map(({ name }, col) => ({ name, type: stored[col].type })),
    batches(request) {
      const count = Math.min(rows, request.rows);
      const first = request.columns.map(({ col }) => sliceColumn(stored[col], 0, count));
      return [{ file: NAME, rows: count, columns: first, places: placesFrom(1, count), faults: [], share: 1 }];
    },
  });
  const isNameless = rows > 0 && columns.every(({ name }, col) => name === defaultName(col));
  return isNameless ? { ...head, header: undefined } : head;
}

export function inputsOfFrame(
  frame: TableData,
  ports: readonly Port[],
  rules: CellRules,
  remark: Remark,
): Map<string, TensorValue> {
  const stored = frame.columns.map(tableColumn);
  const features = new Features(
    matchTable(() => headOf(frame, stored), ports, rules, remark),
    rules,
  );
  const reader = new NumberReader(',', '.', []);
  const columns = features.requests.map(({ col, numbers }) => {
    function refuse(row: number, reason: string): never {
      throw new InputError(`${NAME}: row ${row + 1}, column ${col + 1} (${frame.columns[col].name}): ${reason}`);
    }
    return numbers ? numbersOf(stored[col], numbers, () => reader, refuse) : stored[col];
  });
  const inputs = features.inputs(features.prepare(columns), frame.rows);
  features.reportUnknown(remark);
  return inputs;
}
