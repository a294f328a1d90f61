import { testDrivers } from '../cli/driver-cases.ts';

testDrivers({ engine: 'systemds' });
