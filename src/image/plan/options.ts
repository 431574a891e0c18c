// All the options of a transcode: the common ones, and those of every format.
import { z } from 'zod';
import { aliasesAmong, FORMAT_OPTIONS, OUTPUT_FORMATS, type OutputFormat } from '../formats/registry.js';
import { commonOptions } from '../options/common.js';
import { parseWith } from '../options/parse.js';
import { oneOf } from '../options/values.js';

export const optionsSchema = z.strictObject({
  format: oneOf([...OUTPUT_FORMATS, 'auto'], aliasesAmong(OUTPUT_FORMATS))
    .optional()
    .describe(
      "The format to write. By default it is the source's if browsers show that, and otherwise JPEG, or PNG for a picture with transparency or a small palette. `auto` chooses by the Accept header.",
    ),
  ...commonOptions,
  ...FORMAT_OPTIONS,
});

export type Options = z.output<typeof optionsSchema>;

type Given<T> =
  NonNullable<T> extends object ? string | number[] : T | (T extends `${infer N extends number}` ? N : never);
type OwnOptions<F extends string> = {
  [K in keyof Options as K extends `${F}.${infer Name}` ? Name : never]?: Given<Options[K]>;
};

/** Options as a program or a preset writes them: `{ width: 800, webp: { effort: 6 } }`. */
export type TranscodeOptions = {
  [K in keyof Options]?: Given<Options[K]> | (K extends 'maxBytes' ? string : never);
} & {
  [F in OutputFormat | 'watermark' as keyof OwnOptions<F> extends never ? never : F]?: OwnOptions<F>;
};

export function parseOptions(given: ReadonlyMap<string, string>): Options {
  return parseWith(optionsSchema, given);
}
