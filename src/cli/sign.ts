import type { Command } from 'commander';
import { loadSettings, SettingsError, variableOf } from '../../config/settings.js';
import { signUrl, type SignOptions } from '../sign-url.js';
import { UsageError } from './outcome.js';

function numberOrText(text: string): number | string {
  return Number.isNaN(Number(text)) ? text : Number(text);
}

export function signCommand(program: Command): void {
  program
    .command('sign')
    .description(`sign links to renders and renditions, with the first of ${variableOf('signingKeys')}`)
    .argument('<urls...>', 'URLs, or paths from /v1/ on')
    .option(
      '--expires-in <time>',
      'How long the links work, in seconds or as 15m. By default they do not expire.',
      numberOrText,
    )
    .option('--exp <time>', 'When they stop working, in seconds since 1970.', Number)
    .action((urls: string[], options: SignOptions) => {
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
