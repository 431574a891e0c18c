// Presets: named sets of renditions, each with the options of a transcode.
import { readFileSync } from 'node:fs';
import { getNodeValue, parseTree, printParseErrorCode, type ParseError } from 'jsonc-parser';
import { z } from 'zod';
import { invalidOption, PixelgateError, quote } from '../src/errors.js';
import { identify } from '../src/image/formats/identify.js';
import { qoiHeader } from '../src/image/formats/qoi/format.js';
import { flattenOptions, parseWith } from '../src/image/options/parse.js';
import { boolean, fromText } from '../src/image/options/values.js';
import { settingName, type Limits } from '../src/image/plan/limits.js';
import { parseOptions, type Options } from '../src/image/plan/options.js';
import { makePlan } from '../src/image/plan/plan.js';
import { checkOptions } from '../src/image/plan/preflight.js';
import type { Preset } from '../src/image/plan/renditions.js';
import { SettingsError } from './settings.js';
import { decodeText } from './text-file.js';

const NAME = /^[a-z\d][\w-]{0,63}$/i;
const MAX_RENDITIONS = 16;
const BUILT_IN = {
  web: {
    thumbnail: { format: 'webp', width: 320, height: 320 },
    medium: { format: 'webp', width: 1024, height: 1024 },
    large: { format: 'webp', width: 2048, height: 2048 },
    fallback: { format: 'jpeg', width: 2048, height: 2048 },
  },
  library: {
    master: { master: true, private: true },
    thumbnail: { format: 'webp', width: 320, height: 320 },
  },
};
/** These say what a rendition is for, and are not options of a transcode. */
const ROLES = z.strictObject({
  private: fromText('true, false or always', (text) =>
    text === 'always' ? text : boolean().safeParse(text).data,
  ).default(false),
  master: boolean().default(false),
});
const CHOSEN_FOR_A_MASTER = /^(format|quality|lossless|target|maxBytes|color|depth|gainMap|(?!watermark)\w+\..*)$/;

export type Presets = ReadonlyMap<string, Preset>;

const builtInPresets = new WeakSet<Preset>();

class Fault extends Error {}

/** Names become file names, which some systems compare without case. */
function namedEntries(value: unknown, place: string, what: string): [string, unknown][] {
  if (typeof value !== 'object' || value === null || Array.isArray(value))
    throw new Fault(`${place} must be an object of ${what}s by name.`);
  const entries = Object.entries(value);
  entries.forEach(([name], index) => {
    if (!NAME.test(name))
      throw new Fault(`${place}: the ${what} name ${quote(name)} must be up to 64 letters, digits, - and _.`);
    if (entries.findIndex(([other]) => other.toLowerCase() === name.toLowerCase()) < index)
      throw new Fault(`${place}: the ${what} name ${quote(name)} differs from another only by case.`);
  });
  return entries;
}

/** Finds what could never work, by planning for a plain photograph. */
function checkRendition(options: Options, limits: Limits): void {
  checkOptions(options, limits);
  if (options.format === 'auto') throw invalidOption('format', 'cannot be auto for a stored rendition');
  if (options.format && !limits.outputFormats.includes(options.format))
    throw invalidOption('format', `cannot be ${options.format}, which ${settingName('outputFormats')} leaves out`);
  const sample = identify(qoiHeader({ width: 4096, height: 4096 }, 3).skip(16).finish());
  if (options.format) makePlan(sample, { ...options, crop: undefined, frame: undefined }, limits);
}

function parseRendition(given: object): Preset[string] {
  const flat = [...flattenOptions(given)];
  const roles = parseWith(ROLES, new Map(flat.filter(([name]) => Object.hasOwn(ROLES.shape, name))));
  const options = new Map(flat.filter(([name]) => !Object.hasOwn(ROLES.shape, name)));
  const chosen = roles.master && [...options.keys()].find((name) => CHOSEN_FOR_A_MASTER.test(name));
  if (chosen) throw invalidOption(chosen, 'cannot be given for a master, for which it is chosen by the upload');
  return { ...parseOptions(options), isPrivate: roles.private, isMaster: roles.master };
}

function parsePreset(value: unknown, name: string, limits?: Limits): Preset {
  const entries = namedEntries(value, name, 'rendition');
  if (entries.length === 0 || entries.length > MAX_RENDITIONS)
    throw new Fault(`${name} must have 1 to ${MAX_RENDITIONS} renditions.`);
  return Object.fromEntries(
    entries.map(([rendition, given]) => {
      if (typeof given !== 'object' || given === null || Array.isArray(given))
        throw new Fault(`${name}.${rendition} must be an object of options.`);
      try {
        const options = parseRendition(given);
        if (limits) checkRendition(options, limits);
        return [rendition, options];
      } catch (error) {
        throw error instanceof PixelgateError
          ? new Fault(`${name}.${rendition}.${error.problem.option}: ${error.message}`)
          : error;
      }
    }),
  );
}

/** Checks a preset that a program gives, and throws `invalid_option` if it is wrong. */
export function presetFrom(given: object, limits: Limits): Preset {
  try {
    return parsePreset(given, 'preset', limits);
  } catch (error) {
    throw error instanceof Fault
      ? new PixelgateError({ code: 'invalid_option', detail: error.message, option: 'preset' })
      : error;
  }
}

/** People write this file by hand, so it may have comments and trailing commas. */
function parseJson(text: string): unknown {
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors, { allowTrailingComma: true });
  if (!errors[0]) return getNodeValue(tree!);
  const { error, offset } = errors[0];
  const fault = printParseErrorCode(error)
    .replace(/\B[A-Z]/g, ' $&')
    .toLowerCase();
  const found = text.slice(offset).split('\n')[0]!;
  const line = text.slice(0, offset).split('\n').length;
  throw new Fault(`it is not JSON, at line ${line}: ${fault} at ${found ? quote(found) : 'the end'}.`);
}

/** Gives the built-in presets, and those of the file at `path`, which may replace them. */
export function loadPresets(path: string, limits: Limits): Presets {
  try {
    const own = path ? namedEntries(parseJson(decodeText(readFileSync(path))), 'the file', 'preset') : [];
    const builtIn = Object.entries(BUILT_IN)
      .filter(([name]) => !own.some(([other]) => other.toLowerCase() === name))
      .map(([name, value]): [string, Preset] => [name, parsePreset(value, name)]);
    for (const [, preset] of builtIn) builtInPresets.add(preset);
    return new Map([
      ...builtIn,
      ...own.map(([name, value]): [string, Preset] => [name, parsePreset(value, name, limits)]),
    ]);
  } catch (error) {
    if (!(error instanceof Fault) && !(error as NodeJS.ErrnoException).syscall) throw error;
    throw new SettingsError(`${settingName('presets')} (${path}): ${(error as Error).message}`);
  }
}

/** Warns of each rendition in the operator's own presets that is private, and that public widths show all the same. */
export function openedRenditionWarnings(presets: Presets, publicWidths: number[]): string[] {
  const own = publicWidths.length === 0 ? [] : [...presets].filter(([, preset]) => !builtInPresets.has(preset));
  return own.flatMap(([presetName, preset]) =>
    Object.keys(preset)
      .filter((name) => preset[name]!.isPrivate === true)
      .map(
        (name) =>
          `${presetName}.${name} is private, but ${settingName('publicWidths')} lets anyone have renders of it. Give it "private": "always" to stop that.`,
      ),
  );
}

export function findPreset(name: string, presets: Presets): [name: string, preset: Preset] {
  const found = [...presets].find(([known]) => known.toLowerCase() === name.trim().toLowerCase());
  if (!found) throw invalidOption('preset', `must be one of ${[...presets.keys()].join(', ')}, but is ${quote(name)}`);
  return found;
}
