// The worker thread that holds the cards and answers FUSE, which blocks it for its whole life.
import { parentPort, workerData } from 'node:worker_threads';
import { MftshError } from '../../core/errors.js';
import { Lab } from '../lab.js';
import { FuseServer } from './fuse.js';
import type { ServerData, ServerMessage } from './server-messages.js';
import { labTree } from './sysfs-tree.js';

const { names, fuseFd, commandEnded } = workerData as ServerData;
const post = (message: ServerMessage): void => parentPort?.postMessage(message);

try {
  const lab = new Lab(names);
  const server = new FuseServer(labTree(lab));
  post({ kind: 'ready' });
  server.serve(fuseFd, () => Atomics.load(commandEnded, 0) !== 0);
  lab.save();
  post({ kind: 'finished', cards: lab.status() });
} catch (error) {
  if (!(error instanceof MftshError)) throw error;
  post({ kind: 'failed', code: error.code, message: error.message, hint: error.hint });
}
