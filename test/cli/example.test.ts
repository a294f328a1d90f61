import { testExample } from './example.ts';

testExample('bundled');
