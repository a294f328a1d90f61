import { onSystemds } from '../on-systemds.config.ts';

export default onSystemds(['test/systemds/*.test.ts', 'test/operators/*.test.ts'], { TEST_ENGINE: 'systemds' });
