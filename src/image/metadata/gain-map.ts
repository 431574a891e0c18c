// How a gain map's samples become HDR: Adobe's XMP properties, or the binary form of ISO 21496-1.
import { malformed } from '../../errors.js';
import type { ByteReader } from '../bytes/byte-reader.js';
import { ByteWriter } from '../bytes/byte-writer.js';
import type { MapEffect } from '../color/apply-gain-map.js';
import { inverse, multiply, type Matrix } from '../color/matrix.js';
import type { Cicp } from '../header/image-info.js';

export const GAIN_MAP_NAMESPACE = 'http://ns.adobe.com/hdr-gain-map/1.0/';
const IS_MULTICHANNEL = 0x80;
const USES_BASE_COLOR_SPACE = 0x40;
/** These two come from a draft of the standard, which reserves their bits. libultrahdr still reads and writes them. */
const HAS_COMMON_DENOMINATOR = 0x08;
const LEADS_BACKWARD = 0x04;
const FRACTION_BYTES = 8;
const DENOMINATOR = 1_000_000;
const MAX_VALUE = 2000;

type Name = keyof typeof DEFAULTS;

/** Parameters go by their XMP names, and hold one number or one for each channel. Gains and capacities are in stops. */
export interface GainMapParameters extends Record<Name, number[]> {
  /** Where it matters, these lead to XYZ from the primaries in which the gains apply, and from those of the source. */
  primaries?: { ofGains: Matrix; ofSource: Matrix };
}

/** How a map that was found is to be read. */
export interface GainMapCoding {
  /** These lead from the standard picture to the HDR one, whichever of them is stored. */
  parameters: GainMapParameters;
  isBaseHdr?: boolean;
  /** The gains apply in the colours of the picture that the map leads to, and not in those of the stored one. */
  usesAlternateColor?: boolean;
  /** This is what the file says of those colours. */
  alternateColor?: { icc?: Uint8Array; cicp?: Cicp };
  /** A map that is coded in another way has the standard's level here, for each of its own. */
  standardLevels?: Uint8Array;
}

const DEFAULTS = {
  GainMapMin: 0,
  GainMapMax: NaN,
  Gamma: 1,
  OffsetSDR: 1 / 64,
  OffsetHDR: 1 / 64,
  HDRCapacityMin: 0,
  HDRCapacityMax: NaN,
};
const NAMES = Object.keys(DEFAULTS) as Name[];

function checked(parameters: GainMapParameters): GainMapParameters {
  const isSound = NAMES.every(
    (name) =>
      [1, 3].includes(parameters[name].length) && parameters[name].every((value) => Math.abs(value) <= MAX_VALUE),
  );
  if (!isSound || parameters.Gamma.some((gamma) => gamma <= 0))
    throw malformed("its gain map's parameters are missing or wrong");
  return parameters;
}

/** `property` gives the values of one of the namespace's properties. */
export function gainMapFromXmp(property: (name: string) => string[] | undefined): GainMapCoding {
  const entries = NAMES.map((name) => [name, property(name)?.map(Number) ?? [DEFAULTS[name]]]);
  return {
    parameters: checked(Object.fromEntries(entries) as GainMapParameters),
    isBaseHdr: property('BaseRenditionIsHDR')?.[0]?.toLowerCase() === 'true',
  };
}

export function gainMapFromIso(block: ByteReader): GainMapCoding | undefined {
  const minimumVersion = block.u16();
  const flags = block.skip(2).u8(); // after writer_version
  const length = flags & IS_MULTICHANNEL ? 3 : 1;
  // A block with room for every denominator follows the standard, whatever its reserved bits are.
  const isShort = block.remaining < FRACTION_BYTES * (2 + 5 * length);
  const common = flags & HAS_COMMON_DENOMINATOR && isShort ? block.u32() : undefined;
  const unsigned = (): number => block.u32() / (common ?? block.u32());
  const signed = (): number => block.i32() / (common ?? block.u32());
  const base = unsigned();
  const alternate = unsigned();
  const channels = Array.from({ length }, () => [signed(), signed(), unsigned(), signed(), signed()]);
  if (minimumVersion > 0) return undefined;
  const isBaseHdr = base > alternate || (flags & LEADS_BACKWARD) !== 0;
  const each = (field: number): number[] => channels.map((channel) => channel[field]!);
  const parameters = checked({
    GainMapMin: each(0),
    GainMapMax: each(1),
    Gamma: each(2),
    OffsetSDR: each(isBaseHdr ? 4 : 3),
    OffsetHDR: each(isBaseHdr ? 3 : 4),
    HDRCapacityMin: [Math.min(base, alternate)],
    HDRCapacityMax: [Math.max(base, alternate)],
  });
  return { parameters, isBaseHdr, usesAlternateColor: !(flags & USES_BASE_COLOR_SPACE) };
}

/** Says whether any parameter differs between the channels. */
export function variesByChannel(parameters: GainMapParameters): boolean {
  return NAMES.some((name) => new Set(parameters[name]).size > 1);
}

/** The block of ISO 21496-1, after its versions. Unlike the XMP, every reader takes values for each channel from it. */
export function isoBlockOf(parameters: GainMapParameters, usesBaseColor = true): Uint8Array {
  const channels = variesByChannel(parameters) ? 3 : 1;
  const block = new ByteWriter().u8((usesBaseColor ? USES_BASE_COLOR_SPACE : 0) | (channels > 1 ? IS_MULTICHANNEL : 0));
  const write = (name: Name, channel = 0): void =>
    void block.i32(Math.round((parameters[name][channel] ?? parameters[name][0]!) * DENOMINATOR)).u32(DENOMINATOR);
  write('HDRCapacityMin');
  write('HDRCapacityMax');
  for (let channel = 0; channel < channels; channel++)
    for (const name of ['GainMapMin', 'GainMapMax', 'Gamma', 'OffsetSDR', 'OffsetHDR'] as const) write(name, channel);
  return block.finish();
}

/** Writes an rdf:Description from the numbers alone. */
export function gainMapDescription(parameters: GainMapParameters): string {
  const text = (value: number): string => value.toFixed(6);
  const differs = (name: Name): boolean => new Set(parameters[name]).size > 1;
  const attributes = NAMES.filter((name) => !differs(name)).map(
    (name) => ` hdrgm:${name}="${text(parameters[name][0]!)}"`,
  );
  const lists = NAMES.filter(differs).map(
    (name) =>
      `<hdrgm:${name}><rdf:Seq>${parameters[name].map((value) => `<rdf:li>${text(value)}</rdf:li>`).join('')}</rdf:Seq></hdrgm:${name}>`,
  );
  return `<rdf:Description rdf:about="" xmlns:hdrgm="${GAIN_MAP_NAMESPACE}" hdrgm:Version="1.0"${attributes.join('')} hdrgm:BaseRenditionIsHDR="False">${lists.join('')}</rdf:Description>`;
}

function ofChannel(parameters: GainMapParameters, channel: number): Record<Name, number> {
  const entries = NAMES.map((name) => [name, parameters[name][channel] ?? parameters[name][0]]);
  return Object.fromEntries(entries) as Record<Name, number>;
}

/** The sample, from 0 to 1, that leaves a channel as bright as it is. */
export function neutralSample(parameters: GainMapParameters, channel: number): number {
  const { GainMapMin: min, GainMapMax: max, Gamma } = ofChannel(parameters, channel);
  return max > min ? Math.max(0, Math.min(1, -min / (max - min))) ** Gamma : 0;
}

/** Undoes a map: standard light is HDR light times the factor, plus the term. */
export function undoingOf(parameters: GainMapParameters): MapEffect {
  const channels = [0, 1, 2].map((channel) => ofChannel(parameters, channel));
  const ofLevel: MapEffect['ofLevel'] = (channel, level) => {
    const { GainMapMin: min, GainMapMax: max, Gamma, OffsetSDR, OffsetHDR } = channels[channel]!;
    const factor = 2 ** -(min + (max - min) * level ** (1 / Gamma));
    return [factor, OffsetHDR * factor - OffsetSDR];
  };
  const { primaries } = parameters;
  return { ofLevel, toOwnPrimaries: primaries && multiply(inverse(primaries.ofGains), primaries.ofSource) };
}
