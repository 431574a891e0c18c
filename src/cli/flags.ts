import type { Command } from 'commander';
import type { z } from 'zod';
import { describeOption } from '../image/options/describe-option.js';
import { nearestNames } from '../image/options/suggest.js';
import { printable } from './outcome.js';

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

/** Commander's own suggestions go only by spelling, so they miss `-w` and `--q`. */
export function suggestFlags(command: Command): void {
  const known = command.options.map((option) => option.name());
  command.configureOutput({
    outputError(message, write) {
      const [start, name] = /^error: unknown option '-+([^=']*).*'/.exec(message) ?? [];
      const nearest = name ? nearestNames(name, known).map((other) => `--${other}`) : [];
      write(nearest.length > 0 ? `${printable(start!)}\n(Did you mean ${nearest.join(' or ')}?)\n` : message);
    },
  });
}
