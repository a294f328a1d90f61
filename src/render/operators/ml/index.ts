// The operators of the domain ai.onnx.ml.
import type { Family } from '../operator.ts';
import { categories } from './categories.ts';
import { features } from './features.ts';
import { linearModels } from './linear.ts';
import { maps } from './maps.ts';
import { supportVectorMachines } from './svm.ts';
import { trees } from './trees.ts';

export const mlFamilies: readonly Family[] = [categories, features, linearModels, maps, supportVectorMachines, trees];
