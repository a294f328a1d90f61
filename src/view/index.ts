// One self-contained page that shows a model beside its script.
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { describeBytes } from '../byte-size.ts';
import { InputError } from '../errors.ts';
import type { Model } from '../onnx/graph.ts';
import { graphsWithin } from '../onnx/order.ts';
import { weightSizeOf } from '../onnx/weight-size.ts';
import { packageText } from '../package-files.ts';
import type { Conversion, SourceFile } from './conversion.ts';
import type { Fact, Listing, Measure, Notice, PageData } from './data.ts';
import { Drawing, MOST_NODES } from './drawing.ts';
import { Numbering } from './numbering.ts';
import { counted, shownName, shownProse } from './text.ts';

/** A browser cannot scroll through many more. */
const MOST_LINES = 500_000;

/** What running the model showed. */
export interface Findings {
  readonly notices: readonly Notice[];
  readonly measure?: (numbering: Numbering) => Measure;
}

function factsOf({ graph, producer, irVersion, opsets, metadata }: Model): Fact[] {
  const nodes = graphsWithin(graph).reduce((sum, inner) => sum + inner.nodes.length, 0);
  const weights = weightSizeOf(graph);
  const facts: Fact[] = [
    ['Nodes', nodes.toLocaleString('en')],
    ['Weights', weights.values === 0 ? 'none' : `${counted(weights.values, 'value')}, ${describeBytes(weights.bytes)}`],
    ['Graph', graph.name],
    ['Producer', producer],
    ['Opsets', Array.from(opsets, ([domain, version]) => `${domain || 'ai.onnx'} ${version}`).join(', ')],
    ['IR version', String(irVersion)],
    ...[...metadata].slice(0, 50),
  ];
  return facts.filter(([, text]) => text !== '').map(([label, text]) => [shownName(label), shownName(text)]);
}

export function pageData(conversion: Conversion, findings: readonly Findings[] = []): PageData {
  const { model, failure } = conversion;
  const drawing = new Drawing(conversion);
  const numbering = new Numbering(drawing.top);
  const notices: Notice[] = failure ? [{ tone: 'bad', text: `It does not convert: ${failure}` }] : [];
  notices.push(...findings.flatMap((found) => found.notices));
  const leaveOut = (text: string): void => void notices.push({ tone: 'plain', text });
  if (drawing.leftOut > 0) {
    leaveOut(
      `The graph shows the first ${counted(MOST_NODES, 'node')}, and leaves out ${counted(drawing.leftOut, 'more node')}.`,
    );
  }
  function listingOf({ name, text, nodesOfLine }: SourceFile): Listing {
    const lines = text.trimEnd().split('\n');
    const rest = lines.splice(MOST_LINES).length;
    if (rest > 0) leaveOut(`The last ${counted(rest, 'line')} of ${name} are left out.`);
    const own = lines.map((_, line) => numbering.itemsOf(nodesOfLine(line)));
    const owners = failure ? own : numbering.withInlined(own);
    return { name: shownName(name), text: lines.join('\n'), owners };
  }
  const listings = conversion.files.map(listingOf);
  return {
    title: shownName(path.basename(conversion.path)),
    doc: shownProse([model.doc, model.graph.doc].join('\n')),
    facts: factsOf(model),
    notices: notices.map(({ tone, text }) => ({ tone, text: shownProse(text) })),
    items: numbering.items,
    values: drawing.values.map((value) => ({ ...value, source: value.source && numbering.placeOf(value.source) })),
    listings,
    measures: findings.flatMap(({ measure }) => measure?.(numbering) ?? []),
  };
}

/** The data goes in compressed, as base64, so no text of a model is ever read as HTML. */
export function pageHtml(data: PageData): string {
  const packed = gzipSync(JSON.stringify(data)).toString('base64');
  return packageText('dist/view/page.html').replace('<!-- data -->', () => packed);
}

export function checkPageName(file: string): void {
  if (/\.(?:onnx|dml)$/i.test(file))
    throw new InputError(`${file}: the page would take the place of a model or a script; name an .html file`);
}
