// The one list of formats. Every other list, type and table of them is derived from it.
import type { ImageInfo } from '../header/image-info.js';
import type { ParsedOptions } from '../options/values.js';
import { avif } from './avif/descriptor.js';
import { bmp } from './bmp/descriptor.js';
import type { FormatDescriptor, InputDescriptor, OutputDescriptor } from './descriptor.js';
import { gif } from './gif/descriptor.js';
import { heic } from './heic/descriptor.js';
import { ico } from './ico/descriptor.js';
import { jpeg } from './jpeg/descriptor.js';
import { jxl } from './jxl/descriptor.js';
import { pdf } from './pdf/descriptor.js';
import { png } from './png/descriptor.js';
import { psd } from './psd/descriptor.js';
import { qoi } from './qoi/descriptor.js';
import { raw } from './raw/descriptor.js';
import { svg } from './svg/descriptor.js';
import { tiff } from './tiff/descriptor.js';
import { webp } from './webp/descriptor.js';

/** Signatures are tried in this order. That of PDF need not be at the start, so it comes last. */
const FORMATS = [jpeg, png, gif, webp, avif, heic, jxl, qoi, bmp, tiff, svg, psd, ico, raw, pdf];

type Listed = (typeof FORMATS)[number];
type Writable = Extract<Listed, { output: object }>;
/** Turns a union of types into the type that is all of them. */
type Intersection<Union> = (Union extends unknown ? (each: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;
type OptionSchemas = Intersection<Writable['options']>;

export type InputFormat = Listed['name'];
export type OutputFormat = Writable['name'];

const WRITABLE = FORMATS.filter((format) => 'output' in format);

export const INPUT_FORMATS: readonly InputFormat[] = FORMATS.map(({ name }) => name);
export const EXTRA_FORMATS: readonly InputFormat[] = FORMATS.filter(({ extra }) => extra).map(({ name }) => name);
export const STANDARD_FORMATS: readonly InputFormat[] = INPUT_FORMATS.filter((name) => !EXTRA_FORMATS.includes(name));
export const OUTPUT_FORMATS: readonly OutputFormat[] = WRITABLE.map(({ name }) => name);
export const FORMAT_OPTIONS = Object.assign({}, ...WRITABLE.map(({ options }) => options)) as OptionSchemas;

/** `name` is that of a listed format, as every `ImageInfo` has. */
export function formatNamed(name: string): FormatDescriptor<InputFormat> {
  const format = FORMATS.find((listed) => listed.name === name);
  if (!format) throw new Error(`The format ${name} is not listed`);
  return format;
}

export function inputOf({ format }: Pick<ImageInfo, 'format'>): InputDescriptor {
  return formatNamed(format).input;
}

export function outputOf(format: OutputFormat): OutputDescriptor<ParsedOptions<OptionSchemas>> {
  return WRITABLE.find(({ name }) => name === format)!.output as OutputDescriptor<ParsedOptions<OptionSchemas>>;
}

/** Maps each other name of these formats to its proper one. */
export function aliasesAmong<Name extends InputFormat>(formats: readonly Name[]): Record<string, Name> {
  return Object.fromEntries(formats.flatMap((name) => (formatNamed(name).aliases ?? []).map((alias) => [alias, name])));
}

export function mimeOf(format: InputFormat): string {
  return formatNamed(format).mime;
}

export function extensionOf(format: InputFormat): string {
  return formatNamed(format).extension;
}

/** Gives the format that a file name's extension stands for. Uploads are never judged by this. */
export function formatByExtension(fileName: string): InputFormat | undefined {
  const wanted = /\.([^./\\]+)$/.exec(fileName)?.[1]?.toLowerCase() ?? '';
  return FORMATS.find(({ name, extension, aliases = [], otherExtensions = [] }) =>
    [name, extension, ...aliases, ...otherExtensions].includes(wanted),
  )?.name;
}
