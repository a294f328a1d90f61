import type { Family } from '../operator.ts';
import { microsoftText } from '../text/index.ts';
import { channelsLast } from './channels-last.ts';
import { experts } from './experts.ts';
import { forerunners } from './forerunners.ts';
import { fused } from './fused.ts';
import { gates } from './gates.ts';
import { groupedQueries } from './grouped-queries.ts';
import { hashing } from './hashing.ts';
import { images } from './images.ts';
import { linearAlgebra } from './linear-algebra.ts';
import { quantized } from './quantized.ts';
import { tokens } from './tokens.ts';
import { transformers } from './transformers.ts';

export const microsoftFamilies: readonly Family[] = [
  channelsLast,
  experts,
  forerunners,
  fused,
  gates,
  groupedQueries,
  hashing,
  images,
  linearAlgebra,
  microsoftText,
  quantized,
  tokens,
  transformers,
];
