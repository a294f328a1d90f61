import { onSystemds } from '../on-systemds.config.ts';

export default onSystemds(['test/networks/*.test.ts']);
