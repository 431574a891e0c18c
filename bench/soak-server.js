// The service, with one difference: each SIGUSR2 kills one of its workers.
import { loadSettings } from '../dist/config/settings.js';
import { buildApp } from '../dist/src/app.js';

const settings = loadSettings(process.env);
const { app, services } = await buildApp(settings);
await app.listen({ port: settings.port, host: settings.host });
await services.pool.start();
let kills = 0;
process.on('SIGUSR2', () => {
  const workers = [...services.pool.crew.all];
  void workers[kills++ % workers.length]?.thread?.terminate();
});
app.log.info('ready');
