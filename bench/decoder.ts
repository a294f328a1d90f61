/** SmolLM2 continuing a prompt, a token at a time, with its cache. */
import type { InferenceSession, Tensor } from 'onnxruntime-node';
import { median, type Benchmark, type Measurement, type Side } from './benchmark.ts';
import { ownPeak } from './memory.ts';
import { exportedNetwork } from './models.ts';
import { openSession, type Library } from './sessions.ts';

const PROMPT = Array.from({ length: 64 }, (_, i) => 500 + ((i * 37) % 3000));
const FURTHER_TOKENS = 32;

/** Gives the likeliest next token each time that it is called. */
function generator({ Tensor }: Library, session: InferenceSession): () => Promise<number> {
  const row = (ids: readonly number[]): Tensor => new Tensor('int64', BigInt64Array.from(ids, BigInt), [1, ids.length]);
  const pasts = session.inputNames.filter((name) => name.startsWith('past_key_values'));
  const cache = Object.fromEntries<Tensor>(pasts.map((name) => [name, new Tensor(new Float32Array(0), [1, 3, 0, 64])]));
  const tokens = [...PROMPT];
  let seen = 0;
  return async () => {
    const results = await session.run({
      input_ids: row(tokens.slice(seen)),
      attention_mask: row(tokens.map(() => 1)),
      position_ids: row([...tokens.keys()].slice(seen)),
      ...cache,
    });
    for (const name of pasts) cache[name] = results[name.replace('past_key_values', 'present')];
    const scores = (results.logits.data as Float32Array).subarray(-results.logits.dims[2]);
    let best = 0;
    for (let token = 1; token < scores.length; token++) if (scores[token] > scores[best]) best = token;
    seen = tokens.push(best) - 1;
    return best;
  };
}

async function measure(side: Side, isFirst: boolean): Promise<Measurement> {
  const start = performance.now();
  const next = generator(...(await openSession(side)));
  const tokens = [await next()];
  const times = isFirst ? [performance.now() - start] : [];
  while (!isFirst && times.length < FURTHER_TOKENS) {
    const before = performance.now();
    tokens.push(await next());
    times.push(performance.now() - before);
  }
  return { milliseconds: median(times), cells: Float64Array.from(tokens), peakBytes: ownPeak() };
}

/** The tokens must be the same, but for int8: it quantises activations too, so a last digit can change a token. */
export const DECODERS: readonly Benchmark[] = ['float32', 'int8', 'int4'].flatMap((type) => {
  const prepare = exportedNetwork(`smollm2-${type}`);
  const common = { rival: 'onnxruntime', tolerance: type === 'int8' ? Infinity : 0, prepare } as const;
  return prepare
    ? [
        {
          ...common,
          name: `SmolLM2 ${type}, loading and the first token`,
          target: 1 / 1.5,
          measure: (side) => measure(side, true),
        },
        {
          ...common,
          name: `SmolLM2 ${type}, a further token`,
          target: 1 / 1.25,
          measure: (side) => measure(side, false),
        },
      ]
    : [];
});
