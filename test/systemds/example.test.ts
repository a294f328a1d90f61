import { testExample } from '../cli/example.ts';

testExample('systemds');
