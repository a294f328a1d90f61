/** The entry of a thread that runs iterations of `parfor`. It is bundled into dist/parfor-worker.js, to start fast. */
import { workerData } from 'node:worker_threads';
import { serve } from '../runtime/parallel/serve.ts';
import { openSurroundings } from './bundled.ts';

serve(workerData, openSurroundings);
