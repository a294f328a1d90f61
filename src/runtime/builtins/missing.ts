import { ScriptError } from '../../errors.ts';
import { variadic, type Builtin } from './define.ts';

const OPERATIONS = `
  aggregate applySchema autoDiff avg_pool_backward batch_norm2d batch_norm2d_backward cdf centralMoment cholesky
  colCountDistinct colCountDistinctApprox compress conv2d_backward_data conv2d_backward_filter countDistinct
  countDistinctApprox cov cumsumprod decompress det detectSchema dropInvalidLength dropInvalidType eigen einsum
  federated fft fft_linearized freplicate groupedAggregate icdf ifft ifft_linearized interQuantile interQuartileMean
  inv inverse lineage local lstm lstm_backward lu map max_pool_backward median moment paramserv pchisq pexp pf pnorm
  pt qchisq qexp qf qnorm qr qt quantile quantize_compress range rcm roll rowClassMeet rowCountDistinct
  rowCountDistinctApprox rowcumsum solve sql sqrtMatrixJava stft svd tensor tokenize transformapply transformcolmap
  transformdecode transformencode transformmeta typeof unique valueSwap`;

/** More results than any of them has, so that validation lets every use through. */
const ANY_RESULTS = 32;

const refusal = variadic(
  0,
  (_, { label }) => {
    throw new ScriptError(
      `${label} is a built-in of Apache SystemDS that the bundled runtime does not have; run the script with --engine systemds`,
    );
  },
  { effects: true, results: ANY_RESULTS },
);

/**
 * SystemDS's functions that the runtime lacks. They fail only when they run, so that a file that calls one can still
 * be sourced for its other functions.
 */
export const missing: Record<string, Builtin> = Object.fromEntries(
  OPERATIONS.trim()
    .split(/\s+/)
    .map((name) => [name, refusal]),
);
