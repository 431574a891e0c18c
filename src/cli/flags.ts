import type { Command } from 'commander';
import type { z } from 'zod';
import { describeOption } from '../image/options/describe-option.js';

/** Adds one flag for each option, under the name that it has in the API. The schema checks the values. */
export function addFlags(command: Command, { shape }: z.ZodObject): Command {
  for (const [name, option] of Object.entries<z.ZodType>(shape)) {
    const { expected, schema } = describeOption(option);
    if (schema.type !== 'boolean')
      command.option(
        `--${name} <value>`,
        `${option.description} Takes ${expected}${schema.default === undefined ? '' : `; default ${schema.default}`}.`,
      );
    else {
      command.option(`--${name}`, option.description);
      if (schema.default !== false) command.option(`--no-${name}`, `Turn ${name} off.`);
    }
  }
  return command.option('--json', 'Print JSON, one line for each input.');
}
