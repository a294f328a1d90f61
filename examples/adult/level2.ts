// Level 2: from the CSV files to a confusion matrix.
import { encodedData, report, sds } from './shared.ts';

const [X, Y, Xt, Yt] = encodedData();

const { multiLogReg, multiLogRegPredict } = sds.algorithms;
const betas = multiLogReg(X, Y, { verbose: false });
const [, predicted] = multiLogRegPredict(Xt, betas, { Y: Yt });

await report(predicted, Yt);
await sds.close();
