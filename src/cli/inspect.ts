import type { Command } from 'commander';
import { describeBytes } from '../byte-size.ts';
import type { ModelSummary, PortSummary } from './model-summary.ts';
import { addConversionOptions, conversionOf, examples, type ConversionFlags } from './options.ts';
import { columns, print, printJson } from './terminal.ts';

export function addInspect(program: Command): void {
  const command = program
    .command('inspect')
    .description("show a model's inputs, outputs, operators and size, and how it looks in DML")
    .argument('<model.onnx>');
  addConversionOptions(command)
    .option('--values', 'also list the values that nodes give, whose names --outputs takes')
    .option('--json', 'print the report as JSON')
    .addHelpText('after', examples('inspect model.onnx', 'inspect model.onnx --values', 'inspect model.onnx --json'))
    .action(async (file: string, flags: ConversionFlags & { values?: boolean; json?: boolean }) => {
      const summary = (await import('./model-summary.ts')).summarise(file, conversionOf(flags), flags.values);
      if (flags.json) printJson(summary);
      else print(describe(file, summary).join('\n'));
    });
}

function describe(file: string, summary: ModelSummary): string[] {
  const { graph, irVersion, producer, functionName, weights, unsupported, problem } = summary;
  const opsets = Object.entries(summary.opsets).map(([domain, version]) => `${domain} ${version}`);
  const operators = Object.entries(summary.operators).map(([name, count]) => [
    name,
    String(count),
    Object.hasOwn(unsupported, name) ? 'unsupported' : '',
  ]);
  const values = summary.values?.map(({ name, type = '', operator }) => [name, type, operator]);
  const ports = columns([...summary.inputs, ...summary.outputs].map(portRow));
  return [
    `${file}: graph "${graph}", IR version ${irVersion}${producer && `, from ${producer}`}`,
    `Opsets: ${opsets.join(', ')}`,
    `Weights: ${weights.values.toLocaleString('en')} values, ${describeBytes(weights.bytes)}`,
    ...(functionName ? [`DML function: ${functionName}`] : []),
    '\nInputs',
    ...ports.slice(0, summary.inputs.length),
    '\nOutputs',
    ...ports.slice(summary.inputs.length),
    ...(values ? ['\nValues', ...columns(values)] : []),
    `\nOperators (${summary.nodes.toLocaleString('en')} nodes)`,
    ...columns(operators),
    ...(problem ? [`\nIt does not convert: ${problem}`] : []),
  ];
}

function portRow({ name, type, dml }: PortSummary): string[] {
  if (!dml) return [name, type];
  const companion = dml.shapeVariable ? `, with its dimensions in ${dml.shapeVariable}` : '';
  return [name, type, `as ${dml.variable}: ${dml.form}${companion}`];
}
