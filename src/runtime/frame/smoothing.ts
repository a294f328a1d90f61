/** Exponential smoothing, with the conventions of Apache's `ema`: every value is replaced, and not only the gaps. */
import { ScriptError } from '../../errors.ts';
import { Random } from '../random.ts';

type Series = readonly number[];
type Weights = readonly [alpha: number, beta: number, gamma: number];

/** Each result takes in the value at its own place, and a gap counts as the result before it. */
function brown(series: Series, [alpha]: Weights): number[] {
  let level = series[0];
  return series.map((value) => (level += Number.isNaN(value) ? 0 : alpha * (value - level)));
}

/** As `brown`, and each result is carried a step ahead by the trend. */
function holt(series: Series, [alpha, beta]: Weights): number[] {
  const results = series.slice(0, 1);
  let [level, trend] = [series[0], series[1] - series[0]];
  for (const value of series.slice(1)) {
    const error = (Number.isNaN(value) ? results.at(-1)! : value) - level - trend;
    level += trend + alpha * error;
    trend += alpha * beta * error;
    results.push(level + trend);
  }
  return results;
}

const mean = (values: Series): number => values.reduce((sum, value) => sum + value, 0) / values.length;

/** The classical decomposition of two seasons: a line through their centred moving average, and what that leaves. */
function startingState(series: Series, period: number): { level: number; trend: number; seasons: number[] } {
  const half = Math.floor(period / 2);
  const averages = Array.from({ length: 2 * (period - half) }, (_, i) => {
    const window = series.slice(i, i + 2 * half + 1);
    return (mean(window.slice(0, period)) + mean(window.slice(-period))) / 2;
  });
  const middle = (averages.length - 1) / 2;
  const trend =
    mean(averages.map((value, i) => value * (i - middle))) / mean(averages.map((_, i) => (i - middle) ** 2));
  const rests = averages.map((value, i) => series[i + half] - value);
  const offsets = Array.from({ length: period }, (_, phase) =>
    mean(rests.filter((_rest, i) => (i + half) % period === phase)),
  );
  const centre = mean(offsets);
  return { level: mean(averages) - trend * (middle + 1), trend, seasons: offsets.map((offset) => offset - centre) };
}

/** With additive seasons. The first season is kept, and each later result is the forecast from the values before it. */
function holtWinters(series: Series, [alpha, beta, gamma]: Weights, period: number): number[] {
  if (!(Number.isInteger(period) && period >= 1 && series.length >= 2 * period))
    throw new ScriptError(
      `triple smoothing needs two whole seasons, but there are ${series.length} values for seasons of ${period}`,
    );
  const results = series.slice(0, period);
  const { seasons, ...start } = startingState(series, period);
  let { level, trend } = start;
  for (let now = period; now < series.length; now++) {
    const forecast = level + trend + seasons[now % period];
    const error = Number.isNaN(series[now]) ? 0 : series[now] - forecast;
    level += trend + alpha * error;
    trend += alpha * beta * error;
    seasons[now % period] += (1 - alpha) * gamma * error;
    results.push(forecast);
  }
  return results;
}

/** `used` counts the weights that a method has, and its result at one place forecasts the value `lead` places on. */
const METHODS = new Map([
  ['single', { smooth: brown, used: 1, lead: 1 }],
  ['double', { smooth: holt, used: 2, lead: 1 }],
  ['triple', { smooth: holtWinters, used: 3, lead: 0 }],
]);

/** For weights that are NaN it tries `tries` settings, the same each time, and keeps the one that forecasts best. */
export function smoothed(series: Series, mode: string, period: number, given: Weights, tries: number): number[] {
  const method = METHODS.get(mode);
  if (!method) throw new ScriptError(`the mode of smoothing must be single, double or triple, not "${mode}"`);
  const { smooth, used, lead } = method;
  if (!given.slice(0, used).some(Number.isNaN)) return smooth(series, given, period);
  const random = new Random(1);
  const draw = (i: number): number => (Number.isNaN(given[i]) ? random.uniform() : given[i]);
  let best: { results: number[]; loss: number } | undefined;
  for (let tried = 0; !best || tried < tries; tried++) {
    const results = smooth(series, [draw(0), draw(1), draw(2)], period);
    const loss = series.slice(lead).reduce((sum, value, i) => sum + ((value - results[i]) ** 2 || 0), 0);
    if (!best || loss < best.loss) best = { results, loss };
  }
  return best.results;
}
