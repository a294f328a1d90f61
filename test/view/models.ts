// Small models with what a page must show.
import { float, graph, localFunction, model, node, tensor } from '../models/builder.ts';
import { times } from '../models/values.ts';

const named = (name: string, ...spec: Parameters<typeof node>) => node(spec[0], spec[1], spec[2], spec[3], { name });
const wave = (i: number) => Math.sin(i * i * 0.37 + i) / 4;

/** Three turns of a Loop, whose body has an If that reads a value of the main graph. */
export const controlFlow = model({
  name: 'refine',
  inputs: { x: 'float32[N,8]' },
  outputs: { y: 'float32[N,8]' },
  initializers: {
    turns: tensor('int64', [], [3]),
    W: tensor('float32', [8, 8], wave),
    zero: tensor('float32', [], [0]),
  },
  nodes: [
    named('squash', 'Tanh', 'x', 'squashed'),
    named('refine', 'Loop', ['turns', '', 'x'], 'refined', {
      body: graph({
        inputs: { turn: 'int64[]', again: 'bool[]', state: 'float32[N,8]' },
        outputs: { go_on: 'bool[]', next: 'float32[N,8]' },
        nodes: [
          named('keep_going', 'Identity', 'again', 'go_on'),
          named('mix', 'MatMul', ['state', 'W'], 'mixed'),
          named('total', 'ReduceSum', 'mixed', 'sum', { keepdims: 0 }),
          named('is_positive', 'Greater', ['sum', 'zero'], 'positive'),
          named('choose', 'If', 'positive', 'next', {
            then_branch: graph({
              outputs: { raised: 'float32[N,8]' },
              nodes: [named('raise', 'Add', ['mixed', 'squashed'], 'raised')],
            }),
            else_branch: graph({
              outputs: { lowered: 'float32[N,8]' },
              nodes: [
                named('flip', 'Neg', 'mixed', 'flipped'),
                named('lower', 'Sub', ['flipped', 'squashed'], 'lowered'),
              ],
            }),
          }),
        ],
      }),
    }),
    named('finish', 'Sigmoid', 'refined', 'y'),
  ],
});

/** Markup, quotes, patterns of `replace`, a turn of direction, a key of Object, and a name that is also that of a nameless node. */
export const AWKWARD_NAMES = [
  '</script><script>document.title="changed"</script>',
  '<img src=x onerror="document.title=`changed`">',
  '"><b>bold</b> &amp; <!-- $& $` \\',
  'line\nbreak \u202eturned',
  '__proto__',
  'a#b?c=d&node=e+f %zz 模型 🙂',
  'value 8',
  '',
  'long'.repeat(5000),
];

export const awkward = model({
  name: '<h1>graph</h1>',
  doc: '<iframe src="missing.html"></iframe>\nSecond line',
  producer: '<i>producer</i>',
  metadata: { '<u>key</u>': '<a href="missing.html">value</a>' },
  inputs: { '<x>': { type: 'float32[<N>,4]', doc: '<style>body { display: none }</style>' } },
  outputs: { [`value ${AWKWARD_NAMES.length}`]: 'float32[<N>,4]' },
  nodes: AWKWARD_NAMES.map((name, i) =>
    node(i % 2 ? 'Sin' : 'Cos', i === 0 ? '<x>' : `value ${i}`, `value ${i + 1}`, {}, { name, doc: name }),
  ),
});

export const withUnsupported = model({
  opset: { '': 17, 'com.example': 1 },
  inputs: { x: 'float32[N,8]' },
  outputs: { y: 'float32[N,6]' },
  initializers: { W: tensor('float32', [8, 6], wave) },
  nodes: [
    named('project', 'MatMul', ['x', 'W'], 'projected'),
    named('snake', 'com.example::Snake', 'projected', 'bent', { alpha: float(0.5), '#}{{ 1 }}': 1 }),
    named('clip', 'Relu', 'bent', 'clipped'),
    named('blend', 'com.example::Blend', ['clipped', 'projected'], 'y', { mode: 'soft' }),
  ],
});

/** Calls of one local function in a row. */
export function withFunctions(calls: number) {
  const block = localFunction('local::Block', {
    inputs: ['a', 'w'],
    outputs: 'b',
    nodes: [
      named('mix', 'MatMul', ['a', 'w'], 'm'),
      named('gate', 'Tanh', 'm', 'g'),
      named('skip', 'Add', ['a', 'g'], 'b'),
    ],
  });
  return model({
    opset: { '': 17, local: 1 },
    inputs: { h0: 'float32[N,8]' },
    outputs: [`h${calls}`],
    initializers: Object.fromEntries(times(calls, (i) => [`w${i}`, tensor('float32', [8, 8], (k) => wave(k + i))])),
    functions: [block],
    nodes: times(calls, (i) => named(`block${i}`, 'local::Block', [`h${i}`, `w${i}`], `h${i + 1}`)),
  });
}

/** h + h * tanh(h W + b), again and again, under the names that PyTorch gives. */
export function residualLayers(count: number) {
  const weights = times(count, (i) => [
    [`W${i}`, tensor('float32', [8, 8], (k) => wave(k + i))],
    [`b${i}`, tensor('float32', [8], (k) => wave(k - i))],
  ]);
  return model({
    inputs: { x: 'float32[N,8]' },
    outputs: [`h${count}`],
    initializers: Object.fromEntries(weights.flat()),
    nodes: [named('/Sin', 'Sin', 'x', 'h0')].concat(
      ...times(count, (i) => [
        named(`/block.${i}/dense/MatMul`, 'MatMul', [`h${i}`, `W${i}`], `product${i}`),
        named(`/block.${i}/dense/Add`, 'Add', [`product${i}`, `b${i}`], `dense${i}`),
        named(`/block.${i}/Tanh`, 'Tanh', `dense${i}`, `gate${i}`),
        named(`/block.${i}/Mul`, 'Mul', [`h${i}`, `gate${i}`], `gated${i}`),
        named(`/block.${i}/Add`, 'Add', [`h${i}`, `gated${i}`], `h${i + 1}`),
      ]),
    ),
  });
}

/** A chain in which no stretch repeats for long. */
export function chain(length: number) {
  const operators = ['Sin', 'Cos', 'Tanh', 'Abs', 'Neg'];
  return model({
    inputs: { v0: 'float32[2]' },
    outputs: [`v${length}`],
    nodes: times(length, (i) =>
      named(`step${i}`, operators[Math.floor(Math.abs(wave(i)) * 1e6) % operators.length], `v${i}`, `v${i + 1}`),
    ),
  });
}
