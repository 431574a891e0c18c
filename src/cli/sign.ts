import type { Command } from 'commander';
import { loadSettings, SettingsError, variableOf } from '../../config/settings.js';
import { signUrl } from '../sign-url.js';
import { UsageError } from './outcome.js';

export function signCommand(program: Command): void {
  program
    .command('sign')
    .description(`sign links to renders and renditions, with the first of ${variableOf('signingKeys')}`)
    .argument('<urls...>', 'URLs, or paths from /v1/ on')
    .option('--expires-in <seconds>', 'How long the links work. By default they do not expire.', Number)
    .option('--exp <time>', 'When they stop working, in seconds since 1970.', Number)
    .action((urls: string[], options: { expiresIn?: number; exp?: number }) => {
      const {
        signingKeys: [key],
        publicUrl,
      } = loadSettings(process.env);
      if (!key) throw new SettingsError(`Set ${variableOf('signingKeys')}, as the service has it.`);
      try {
        for (const url of urls) console.log(signUrl(url.startsWith('/v1/') ? publicUrl + url : url, key, options));
      } catch (error) {
        throw error instanceof TypeError ? new UsageError(error.message) : error;
      }
    });
}
