// Level 3: a network from a DML file of our own is trained, saved, loaded and used.
import type { List } from 'onnx2sysds';
import { data, encodedData, report, sds } from './shared.ts';

const [X, Y, Xt, Yt] = encodedData();
const { train, predict } = sds.source('examples/adult/network.dml');

const model = train<List>(X, Y, { epochs: 1, batch_size: 16, learning_rate: 0.01, seed: 42 });
await model.write(`${data}/network`).compute();

const loaded = sds.read<List>(`${data}/network`);
await report(predict(loaded, Xt), Yt);
await sds.close();
