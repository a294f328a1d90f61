// Faults for `verify` to find, put into the converter's table of operators or into the script that an engine gets.
import fs from 'node:fs';
import { onTestFinished } from 'vitest';
import type { Engine } from '../../src/engines/engine.ts';
import type { Call } from '../../src/render/operators/call.ts';
import { operators } from '../../src/render/operators/registry.ts';
import * as t from '../../src/render/tensor/index.ts';

/** Until the test ends, the operator's first result is what `change` makes of it. */
export function breakOperator(opType: string, change: (result: t.Tensor, node: Call) => t.Tensor) {
  const table = operators as Map<string, NonNullable<ReturnType<typeof operators.get>>>;
  const right = table.get(opType)!;
  const convert = (node: Call) => {
    const [first, ...rest] = [right.convert(node)].flat();
    return [change(first as t.Tensor, node), ...rest];
  };
  table.set(opType, { ...right, convert });
  onTestFinished(() => void table.set(opType, right));
}

/** The engine, running what `rewrite` makes of each script. */
export function rewriting(engine: Engine, rewrite: (script: string) => string): Engine {
  return {
    run: (...args) => engine.run(...args),
    close: () => engine.close(),
    load(path, ...rest) {
      fs.writeFileSync(path, rewrite(fs.readFileSync(path, 'utf8')));
      return engine.load(path, ...rest);
    },
  };
}
