#!/usr/bin/env node
// CommonJS, because loading an ES module starts libuv's thread pool and fixes its size.
// Each upload that is being stored holds some of its threads while it syncs, and DNS look-ups need one too.
const SPARE_THREADS = 4;
const workers = Math.max(Number(process.env.PIXELGATE_WORKERS) || 0, require('node:os').availableParallelism());
process.env.UV_THREADPOOL_SIZE ??= String(workers + SPARE_THREADS);
// The AWS SDK warns that its later versions leave Node 20. package.json holds it at one that does not, and the warning
// would be the one line of the log that is no JSON. A program that uses the library decides this for itself.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

import('../dist/bundle/cli.js');
