// Decides what the decoded samples mean, and converts them to what the output is to hold.
import type { ColorTag, GainMap, Job } from '../codec/codec.js';
import { convertFrameToSrgb } from '../codec/vips/profile.js';
import { gainMapStep } from '../color/apply-gain-map.js';
import { curveOf, hdrKindOf, isSrgb, knownPrimaries, matrixOf, SRGB_PRIMARIES, Transfer } from '../color/cicp.js';
import { readProfile, type Profile } from '../color/icc-read.js';
import { rebuildProfile } from '../color/icc-rebuild.js';
import { writeGammaProfile } from '../color/icc-write.js';
import { peakNitsOf, REFERENCE_WHITE_NITS } from '../color/tone-map.js';
import {
  createBytesTransform,
  createTransform,
  isNearSrgb,
  type BytesTransform,
  type SourceSpace,
} from '../color/transform.js';
import { wholeOf } from '../geometry.js';
import type { Cicp, ColorInfo, ImageInfo } from '../header/image-info.js';
import { forgiving, MAX_PROFILE_BYTES } from '../header/metadata-summary.js';
import { undoingOf } from '../metadata/gain-map.js';
import { unpack } from '../metadata/unpack.js';
import type { Plan } from '../plan/plan.js';
import { mapFloatRows, mapRows, withSample } from '../raster/convert.js';
import { frameOf, type Frame } from '../raster/raster.js';
import { resize } from '../raster/resize.js';

export interface ColorConversion {
  convert(frame: Frame): Frame;
  isUnchanged?: boolean;
  /** What the output is to be tagged with. */
  tag: ColorTag;
}

/** Leaves the samples as they are, and tags the output with what they mean. */
export function unchangedColor(tag: ColorTag = {}): ColorConversion {
  return { convert: (frame) => frame, isUnchanged: true, tag };
}

/** A broken profile, or one for another kind of pixel, is ignored with a warning. */
function embeddedProfile(bytes: Uint8Array, color: ColorInfo, { warn }: Job): Uint8Array | undefined {
  if (!color.icc || color.icc.encodings?.includes('in-stream')) return undefined;
  const profile = forgiving(
    () => {},
    () => unpack(bytes, color.icc, MAX_PROFILE_BYTES),
  );
  if (profile && profile.length <= MAX_PROFILE_BYTES && readProfile(profile, color.model)) return profile;
  warn('profile_ignored');
  return undefined;
}

/** The file's ICC profile, or else one made from the gamma and the primaries that it states. */
export function loadProfile(bytes: Uint8Array, { color }: ImageInfo, job: Job): Uint8Array | undefined {
  return embeddedProfile(bytes, color, job) ?? (color.space && writeGammaProfile(color.space, color.model === 'gray'));
}

function spaceOf(cicp: Cicp, statedPeak: number | undefined): SourceSpace {
  const curve = curveOf(cicp.transfer);
  const kind = hdrKindOf(cicp);
  return {
    curves: [curve, curve, curve],
    toXyz: matrixOf(cicp.primaries),
    hdr: kind && { kind, peakNits: peakNitsOf(kind, statedPeak) },
  };
}

function throughKernels(space: SourceSpace, primaries: number, { work }: Job): ColorConversion['convert'] {
  const transform = createTransform(work, space, primaries);
  let bytesTransform: BytesTransform | undefined;
  return (frame) => {
    if (frame.sample !== 'u8' || frame.channels !== 3 || !space.toXyz || space.hdr)
      return mapFloatRows(work, frame, (row) => transform(row, frame.width, frame.channels));
    const convert = (bytesTransform ??= createBytesTransform(work, space, primaries));
    return mapRows(work, frame, {}, (from, to) => convert(from, to, frame.width));
  };
}

function throughGainMap(
  space: SourceSpace,
  primaries: number,
  map: GainMap,
  { work }: Job,
): ColorConversion['convert'] {
  return (frame) => {
    const { width, height, channels } = frame;
    const levels = withSample(work, resize(work, frameOf(map.pixels), wholeOf(map.pixels), { width, height }), 'u8');
    const toStandard = gainMapStep(work, levels, undoingOf(map.parameters), REFERENCE_WHITE_NITS / space.hdr!.peakNits);
    const transform = createTransform(work, space, primaries, toStandard);
    return mapFloatRows(work, frame, (row) => transform(row, width, channels));
  };
}

async function throughTables(profile: Uint8Array, job: Job): Promise<ColorConversion['convert']> {
  const vips = await job.engines.vips();
  return (frame) => convertFrameToSrgb(vips, job, withSample(job.work, frame, 'u16'), profile);
}

/** No ICC curve describes HDR, so code points that name it come before a profile. */
export function hdrCodingOf(stated: Cicp | undefined, profile: Profile | undefined): Cicp | undefined {
  return [stated, profile?.cicp].find(hdrKindOf);
}

/** With `map`, which spans the frames that will be converted, an HDR picture becomes the standard one that it describes. */
export async function planColor(
  { icc, cicp: statedCicp }: ColorTag,
  { model, peakNits }: ColorInfo,
  keepColor: Plan['keepColor'],
  job: Job,
  map?: GainMap,
): Promise<ColorConversion> {
  const profile: Profile | undefined = icc && readProfile(icc, model);
  const hdrCicp = hdrCodingOf(statedCicp, profile);
  const cicp = hdrCicp ?? (profile ? undefined : statedCicp);

  if (cicp) {
    const named = { ...cicp, primaries: knownPrimaries(cicp.primaries) };
    if (isSrgb(named)) return unchangedColor();
    if (keepColor === 'all' || (keepColor === 'gamut' && !hdrCicp)) return unchangedColor({ cicp: named });
    if (hdrCicp) job.warn('tone_mapped');
    const target = {
      ...named,
      transfer: Transfer.srgb,
      primaries: keepColor === 'none' ? SRGB_PRIMARIES : named.primaries,
    };
    const space = spaceOf(named, peakNits);
    return {
      convert:
        hdrCicp && map
          ? throughGainMap(space, target.primaries, map, job)
          : throughKernels(space, target.primaries, job),
      tag: isSrgb(target) ? {} : { cicp: target },
    };
  }
  if (!icc || !profile || (profile.space && isNearSrgb(profile.space))) return unchangedColor();
  if (keepColor !== 'none') {
    const rebuilt = rebuildProfile(icc, profile, model === 'gray');
    if (rebuilt) return unchangedColor({ icc: rebuilt });
    job.warn('color_converted');
  }
  return {
    convert: profile.space ? throughKernels(profile.space, SRGB_PRIMARIES, job) : await throughTables(icc, job),
    tag: {},
  };
}
