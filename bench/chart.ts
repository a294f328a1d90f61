import { figure, speedUp, type Outcome } from './report.ts';

const WIDTH = 880;
const LEFT = 360;
const RIGHT = WIDTH - 60;
const TOP = 64;
const ROW = 22;
const COLOURS = { SystemDS: '#2b6cb0', onnxruntime: '#c05621', OpenBLAS: '#2f855a' };

function text(x: number, y: number, anchor: string, content: string, colour: string = '#222'): string {
  const escaped = content.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  return `<text x="${x}" y="${y}" text-anchor="${anchor}" fill="${colour}">${escaped}</text>`;
}

function rule(x: number, top: number, height: number, colour: string): string {
  return `<path d="M${x} ${top}v${height}" stroke="${colour}"/>`;
}

/** Each speed-up as a bar from 1 on a logarithmic axis, so that a loss points left. */
export function chartOf(outcomes: readonly Outcome[]): string {
  const decades = outcomes.flatMap((outcome) => [speedUp(outcome), outcome.benchmark.target, 1]).map(Math.log10);
  const [low, high] = [Math.floor(Math.min(...decades)), Math.floor(Math.max(...decades)) + 1];
  const x = (ratio: number): number => Math.round(LEFT + ((RIGHT - LEFT) * (Math.log10(ratio) - low)) / (high - low));
  const height = outcomes.length * ROW;
  const grid = Array.from({ length: high - low + 1 }, (_, i) => 10 ** (low + i)).flatMap((ratio) => [
    rule(x(ratio), TOP, height, ratio === 1 ? '#222' : '#ddd'),
    text(x(ratio), TOP - 8, 'middle', `${figure(ratio)}×`),
  ]);
  const bars = outcomes.flatMap((outcome, i) => {
    const { name, rival, target } = outcome.benchmark;
    const y = TOP + i * ROW;
    const [start, end] = [x(1), x(speedUp(outcome))].sort((a, b) => a - b);
    return [
      text(LEFT - 12, y + 15, 'end', name),
      `<rect x="${start}" y="${y + 4}" width="${end - start}" height="14" fill="${COLOURS[rival]}"/>`,
      rule(x(target), y + 1, ROW - 2, '#222'),
      text(Math.max(end, x(target)) + 6, y + 15, 'start', `${figure(speedUp(outcome))}×`),
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${TOP + height + 12}" font-family="sans-serif" font-size="13">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(LEFT - 12, 24, 'end', 'Speed-up, with a tick at the target, over'),
    ...Object.entries(COLOURS).map(([rival, colour], i) => text(LEFT + i * 110, 24, 'start', `■ ${rival}`, colour)),
    ...grid,
    ...bars,
    '</svg>\n',
  ].join('\n');
}
