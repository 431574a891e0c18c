// The service, with one difference: each SIGUSR2 kills one of its workers.
import { serve } from '../dist/src/server.js';

const { pool } = await serve(process.env);
let kills = 0;
process.on('SIGUSR2', () => {
  const workers = [...pool.workers.all];
  void workers[kills++ % workers.length]?.destroy();
});
