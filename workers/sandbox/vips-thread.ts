// The entry of each thread that libvips starts. The glue sees that it is a thread, and waits for work.
import { workerData } from 'node:worker_threads';
import { MemoryMeter } from './meter.js';
import { openVipsSandbox } from './vips-sandbox.js';

const meter = new MemoryMeter(workerData as SharedArrayBuffer);
meter.guardThisThread();
openVipsSandbox(meter);
