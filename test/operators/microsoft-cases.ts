import type { Tolerance } from '../../src/verify/compare.ts';
import { tensor } from '../models/builder.ts';
import { agreesWithOnnxruntime, type Case, type Draw } from '../models/random-cases.ts';

export const opset = { '': 21, 'com.microsoft': 1 };

export function agrees(name: string, make: (draw: Draw) => Case, tolerance?: Tolerance, share = 1 / 4) {
  agreesWithOnnxruntime(`com.microsoft::${name}`, (draw) => ({ opset, ...make(draw) }), tolerance, share);
}

export const bytes = (draw: Draw, dims: number[]) => tensor('uint8', dims, () => draw.int(0, 255));

/** Numbers up to `size`, without ties. */
export const reals = (draw: Draw, dims: number[], size = 1) =>
  tensor('float32', dims, () => size * Math.sin(draw.int(1, 9999)));
