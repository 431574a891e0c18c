#!/usr/bin/env node
// CommonJS, because loading an ES module starts libuv's thread pool and fixes its size.
// Each upload that is being stored holds some of its threads while it syncs, and DNS look-ups need one too.
const SPARE_THREADS = 4;
const workers = Math.max(Number(process.env.PIXELGATE_WORKERS) || 0, require('node:os').availableParallelism());
process.env.UV_THREADPOOL_SIZE ??= String(workers + SPARE_THREADS);

import('../dist/bundle/cli.js');
