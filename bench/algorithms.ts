import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { writeMatrices } from './compression/matrices.ts';
import type { Workload } from './measure.ts';

/** The last column of flights is the delay on arrival. X is only the origin of y, so that the features stay as read. */
const READ = `
F = read("flights")
A = F[, 1:(ncol(F) - 1)]
X = F[, ncol(F)]`;
const SCALED = `${READ}\nA = A / colMaxs(abs(A))`;

function onFlights(
  name: string,
  coding: 'oneHot' | 'recoded',
  workload: Pick<Workload, 'setup' | 'work' | 'summary' | 'tolerance'>,
): Workload {
  const prepare = (folder: string): void => {
    const { path } = writeMatrices(folder)[coding];
    for (const suffix of ['', '.mtd']) renameSync(path + suffix, join(folder, `flights${suffix}`));
  };
  // A new matrix each round, so that the runtime cannot use the compressed form that it made for the last.
  const change = coding === 'oneHot' ? 'A = A * (1 + 1e-12)' : '';
  const group = 'Algorithms on flights';
  return { name: `${name} on flights`, group, target: 3, long: true, prepare, change, ...workload };
}

/** Conjugate gradients magnify the last bits, so these compare predictions, and loosely. */
const FITTED = { summary: 'R = A %*% R[1:ncol(A), ]', tolerance: 1e-2 };

export const ALGORITHMS: readonly Workload[] = [
  onFlights('lmCG', 'oneHot', { ...FITTED, setup: SCALED, work: 'R = lmCG(X=A, y=X, maxi=50, tol=0, verbose=FALSE)' }),
  onFlights('l2svm', 'oneHot', {
    ...FITTED,
    setup: SCALED,
    work: 'R = l2svm(X=A, Y=2 * (X > 15) - 1, epsilon=1e-12, maxIterations=20)',
  }),
  onFlights('multiLogReg', 'oneHot', {
    ...FITTED,
    setup: SCALED,
    work: 'R = multiLogReg(X=A, Y=1 + (X > 0) + (X > 30), icpt=0, maxi=4, maxii=10, verbose=FALSE)',
  }),
  // The engines draw different random numbers, so they find different clusters, which must be about as tight.
  onFlights('kmeans', 'recoded', {
    setup: 'X = read("flights")\nX = (X - colMeans(X)) / colSds(X)',
    work: '[R, labels] = kmeans(X=X, k=10, runs=3, eps=0.01, seed=1)',
    summary: 'R = as.matrix(sum(X ^ 2) + sum(rowMins(-2 * X %*% t(R) + t(rowSums(R ^ 2)))))',
    tolerance: 0.1,
  }),
];
