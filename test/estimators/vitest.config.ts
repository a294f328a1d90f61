import { onSystemds } from '../on-systemds.config.ts';

export default onSystemds(['test/estimators/*.test.ts']);
