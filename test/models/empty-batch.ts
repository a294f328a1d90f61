/**
 * How a test declares an input that has no rows. SystemDS can neither broadcast a row over such a matrix nor index its
 * columns, so there the converter must know that it is empty.
 */
export const EMPTY_FORM = process.env.TEST_ENGINE === 'systemds' ? 'fixed' : 'symbolic';
