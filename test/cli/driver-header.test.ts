import { testDrivers } from './driver-cases.ts';

testDrivers({ engine: 'bundled' });
