import { expect, test } from 'vitest';
import { BUILTIN_NAMES } from '../../src/dml/builtin-names.ts';
import { parseModel } from '../../src/onnx/load.ts';
import { TemplateError } from '../../src/render/errors.ts';
import { render } from '../../src/render/index.ts';
import { TemplateFolder } from '../../src/render/templates/folder.ts';
import { BUILTINS } from '../../src/runtime/builtins/registry.ts';
import { independenceOf } from '../../src/scoring/independence.ts';
import { node, type ModelSpec } from '../models/builder.ts';
import { acme, templateFolder } from '../models/templates.ts';

function converted(templates: Record<string, string>, nodes: ModelSpec['nodes'], more?: Partial<ModelSpec>) {
  const model = parseModel(acme(nodes, more), 'm.onnx');
  const options = { sourceName: 'm.onnx', weightsPath: 'w', templates: new TemplateFolder(templateFolder(templates)) };
  return { graph: model.graph, ...render(model, options) };
}

const F = [node('acme::F', 'x', 'y', { mode: 'fast' })];

test('the names that a template may call are those of the runtime', () => {
  expect(BUILTIN_NAMES).toEqual(new Set(BUILTINS.keys()));
});

test.each([
  ['\n{% if %}\n$Y = $0\n{% endif %}', 2, 'unexpected token'],
  ['$Y = $0\n{% if true %}\n', 2, 'expected elif, else, or endif'],
  ['\n{% wrong %}\n$Y = $0', 2, 'unknown block tag'],
  ['\n$Y = {{ inputs[0] | wrong }}\n\n', 2, 'filter not found'],
  ['{% if false %}\n\n\n{% endif %}\n$Y = $0 * * 2\n', 5, 'expected an expression, but found "*"'],
  ['{% for i in [1, 2] %}\na = 1\n{% endfor %}\n$Y = sin($0\n\n', 4, 'expected "," or ")"'],
  ['\n\n$Y = $0 * {{ attributes.alpha }}', 3, 'attributes.alpha is undefined'],
  ['\n$Y = $0 * {{ attributes.alpha * 2 }}', 2, 'attributes.alpha is undefined'],
  ['\n{% if 0 < attributes.alpha %}{% endif %}\n$Y = $0', 2, 'attributes.alpha is undefined'],
  ['$Y = $0 * {{ attributes.constructor }}', 1, 'attributes.constructor is undefined'],
  ['$Y = $0 +\n $1', 2, 'inputs[1] is undefined'],
  ['\n{% if shapes[0][0] == 1 %}{% endif %}$Y = $0', 2, 'a free size is known only when the script runs'],
  ['a = $0\nb = a\n', 2, 'outputs[0] is never assigned'],
  ['\n$Y = $Y + 1', 2, 'outputs[0] is read before it is assigned'],
  ['\n$Y = x', 2, 'undefined variable "x"'],
  ['\n$Y = sinn($0)', 2, 'undefined function "sinn"'],
  ['\n$Y = {{ attributes.mode }}($0)', 2, 'a string cannot be called'],
  ['\n$Y = softmax_rows($0, 1)', 2, 'takes 1 argument'],
  ['\n$Y = sum($0)', 2, 'outputs[0] must be a matrix'],
  ['\n{% include "other" %}', 2, 'a template is one file'],
  ['{% header defaults={},\n default={} %}$Y = $0', 2, '"default" is unknown'],
  ['{% header\n output_types=["real"] %}$Y = $0', 2, '"output_types" must have a type'],
  ['{% header output_shapes=[[1.5]] %}$Y = $0', 1, '"output_shapes" must have a list of whole sizes'],
  ['{% header input_layouts=[3] %}$Y = $0', 1, 'a count of axes from -2 to 2'],
  ['{% header independent_rows="yes" %}$Y = $0', 1, 'must be true or false'],
  ['{% header base="Relu" %}$Y = $0', 1, '"base" must be one of'],
  ['$Y = $0\n{% header defaults={} %}', 2, 'the header must come first'],
])('%j is an error at line %i', (text, line, reason) => {
  const convert = () => converted({ F: text }, F);
  expect(convert).toThrow(TemplateError);
  expect(convert).toThrow(`F.dml.njk:${line}: `);
  expect(convert).toThrow(reason);
});

test('a bad template is an error also where the rank is open', () => {
  expect(() => converted({ F: '$Y = $0 {{ "+" if shapes[0].length == 3 }}' }, F, { inputs: { x: 'float32' } })).toThrow(
    TemplateError,
  );
});

test("an operator's name is never a path", () => {
  for (const name of ['acme::acme/F', 'acme/../acme::F', 'acme::../F', '.::F', 'acme::__proto__']) {
    const opset = { '': 17, [name.split('::')[0]]: 1 };
    expect(() => converted({ 'acme/F': '$Y = $0' }, [node(name, 'x', 'y')], { opset })).toThrow('--templates DIR');
  }
});

test('a template at the top leaves our operators of other domains alone', () => {
  const opset = { '': 17, 'com.microsoft': 1 };
  expect(converted({ Gelu: '$Y = tan($0)' }, [node('com.microsoft::Gelu', 'x', 'y')], { opset }).script).not.toContain(
    'tan(',
  );
});

test('nodes that give the same text share a function', () => {
  const nodes = [node('acme::F', 'x', 'a'), node('acme::F', 'a', 'y')];
  const { script } = converted({ F: 'm = rowMeans($0)\n$Y = $0 - m' }, nodes);
  expect(script.match(/f_template\w*(?= = function|\()/g)).toEqual(['f_template', 'f_template', 'f_template']);
});

test.each([
  ['$Y = $0 * 2', true],
  ['{% header independent_rows=false %}$Y = $0 * 2', false],
  ['$Y = $0 - colMeans($0)', false],
  ['$Y = $0 / {{ shapes[0][0] }}', false],
  ['$Y = $0 - rowMeans($0)', false],
  ['{% header independent_rows=true %}$Y = $0 - rowMeans($0)', true],
  ['{% header independent_rows=true, output_shapes=[[shapes[0][0]]] %}$Y = rowMeans($0)', true],
])('%j keeps rows independent: %s', (text, independent) => {
  for (const name of ['acme::F', 'Relu']) {
    const { graph, inference } = converted({ F: text, Relu: text }, [node(name, 'x', 'y')]);
    expect(independenceOf(graph, inference, ['x']).independent).toBe(independent);
  }
});

test('Gradient does not take our derivative for a replaced operator', () => {
  const nodes = [node('Relu', 'x', 'r'), node('ai.onnx.preview.training::Gradient', 'x', 'y', { xs: ['x'], y: 'r' })];
  const more = { opset: { '': 17, 'ai.onnx.preview.training': 1 } };
  expect(() => converted({ Relu: '$Y = sin($0)' }, nodes, more)).toThrow('through the template of Relu');
});
