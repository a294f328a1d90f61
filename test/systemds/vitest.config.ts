import { onSystemds } from '../on-systemds.config.ts';

export default onSystemds(['test/systemds/*.test.ts', 'test/operators/*.test.ts', 'test/verify/nodes.test.ts'], {
  TEST_ENGINE: 'systemds',
});
