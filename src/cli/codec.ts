import type { Command } from 'commander';
import { loadSettings, SettingsError, variableOf } from '../../config/settings.js';

export function codecCommand(program: Command): void {
  const variable = variableOf('codecSocket');
  program
    .command('codec')
    .description(`run the codec process for a service elsewhere, on the socket that ${variable} names`)
    .action(async () => {
      const { codecSocket, logLevel } = loadSettings(process.env);
      if (!codecSocket) throw new SettingsError(`Set ${variable} to the path of the socket, here and for the service.`);
      const { pino } = await import('pino');
      const { superviseCodecs } = await import('../pool/codec/supervisor.js');
      const log = pino({ level: logLevel });
      const close = await superviseCodecs(codecSocket, {
        onStarted: (codecPid) => log.info({ codecPid }, 'a codec process started'),
        onEnded: (codecPid, cause) => log.info({ codecPid, cause }, 'a codec process ended'),
        onError: (error) => log.error({ err: error }, 'no codec process can be started'),
      }).catch((error: Error) => {
        throw new SettingsError(`Cannot listen on ${variable}: ${error.message}`);
      });
      for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, close);
      log.info('ready');
    });
}
