// The entry of each thread that libvips starts. The glue sees that it is a thread, and waits for work.
import { parentPort, workerData } from 'node:worker_threads';
import { MemoryMeter } from './meter.js';
import { openVipsSandbox } from './vips-sandbox.js';
import { ECHO } from './vips-threads.js';

const meter = new MemoryMeter(workerData as SharedArrayBuffer);
meter.guardThisThread();
const { isSealed } = openVipsSandbox(meter);

/** While it loads, the glue keeps its work for later, so the thread is not yet done with it. */
function echo(): void {
  if (isSealed()) parentPort!.postMessage(ECHO);
  else setTimeout(echo, 1);
}

parentPort!.on('message', (message) => message === ECHO && echo());
