import { InvalidArgumentError, type Command } from 'commander';
import { settingsSchema } from '../../config/settings.js';

function checked(key: 'port' | 'host'): (text: string) => string {
  return (text) => {
    const { error } = settingsSchema.shape[key].safeParse(text);
    if (error || !text.trim())
      throw new InvalidArgumentError(`It must be ${error?.issues[0]!.message ?? 'an address'}.`);
    return text;
  };
}

export function serveCommand(program: Command): void {
  program
    .command('serve')
    .description('run the HTTP service')
    .option('-p, --port <number>', 'The port to listen on, in place of PORT or 8080.', checked('port'))
    .option('--host <address>', 'The address to listen on, in place of HOST or 127.0.0.1.', checked('host'))
    .action(async ({ port = process.env.PORT, host = process.env.HOST }: { port?: string; host?: string }) => {
      // The server shares zod with Fastify's plugins, so it stays out of the command line's bundle.
      const { serve } = await import('#server');
      await serve({ ...process.env, PORT: port, HOST: host });
    });
}
