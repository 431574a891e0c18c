// Decodes with libjpeg in wasm-vips, from a copy of the file that holds nothing but its tables and scans.
import { concatBytes, sliceSpan } from '../../../bytes/span.js';
import type { Decoded, Job, Source } from '../../../codec/codec.js';
import type { VipsEngine } from '../../../codec/engines.js';
import { expectSize } from '../../../codec/expect-size.js';
import { convertThroughProfile } from '../../../codec/vips/profile.js';
import { readFrame, reading, type VipsImage } from '../../../codec/vips/read.js';
import { colorTransformOf, type JpegHeader } from '../parser/describe.js';
import { Marker, type Segment } from '../parser/segments.js';
import { adobeSegment, AdobeTransform, marker, scanSegment, segment } from '../segment-writer.js';
import type { JpegStructure } from './scans.js';

/** A frame header's height comes after the marker, the length and the precision. */
const FRAME_HEIGHT_POSITION = 5;
const MAX_TOTAL_INK = 3.5 * 255;
const SOLID_BLACK = 250;
const NEUTRAL_SPREAD = 100;

function rebuild(bytes: Uint8Array, header: JpegHeader, { scans, frameSegment }: JpegStructure): Uint8Array {
  const copy = ({ marker: code, body }: Segment): Uint8Array => segment(code, body.fork().bytes());
  const transform = colorTransformOf(header);
  const frameHeader = copy(frameSegment);
  // The height may have come in a DNL segment, which libjpeg does not read.
  frameHeader.set([header.frame.height >> 8, header.frame.height & 0xff], FRAME_HEIGHT_POSITION);
  return concatBytes([
    marker(Marker.SOI),
    adobeSegment(transform === 'ycbcr' || transform === 'ycck' ? AdobeTransform[transform] : AdobeTransform.none),
    frameHeader,
    ...scans.flatMap((scan) => [
      ...scan.tables.map(copy),
      segment(Marker.DRI, [scan.restartInterval >> 8, scan.restartInterval & 0xff]),
      scanSegment(header.frame, scan),
      sliceSpan(bytes, scan.data),
    ]),
    marker(Marker.EOI),
  ]);
}

/** No separation asks for nearly all of every ink, or for solid black under a strong colour. */
function isImplausibleInk(cyan: number, magenta: number, yellow: number, black: number): boolean {
  const spread = Math.max(cyan, magenta, yellow) - Math.min(cyan, magenta, yellow);
  return cyan + magenta + yellow + black > MAX_TOTAL_INK || (black >= SOLID_BLACK && spread > NEUTRAL_SPREAD);
}

/** Adobe stores CMYK inverted, as libvips assumes. A file without Adobe's marker may be either way, so its inks decide. */
function readsAsNegative(vips: VipsEngine, job: Job, preview: VipsImage): boolean {
  const { bytes } = job.work;
  let evidence = 0;
  for (const strip of readFrame(vips, job, preview).strips) {
    for (let at = strip.address; at < strip.address + strip.stride * strip.height; at += 4) {
      const c = bytes[at]!;
      const m = bytes[at + 1]!;
      const y = bytes[at + 2]!;
      const k = bytes[at + 3]!;
      evidence += Number(isImplausibleInk(c, m, y, k)) - Number(isImplausibleInk(255 - c, 255 - m, 255 - y, 255 - k));
    }
  }
  return evidence > 0;
}

export async function decodeWithVips(
  source: Source,
  header: JpegHeader,
  structure: JpegStructure,
  wantedShrink: number,
  job: Job,
): Promise<Decoded> {
  const vips = await job.engines.vips();
  const { width, height } = header.frame;
  const stream = rebuild(source.bytes, header, structure);
  // Arithmetic-coded scans are the only ones that we have not checked.
  const failOn = header.frame.arithmetic && !job.recover ? 'warning' : 'none';
  const load = (shrink: number): VipsImage =>
    job.keep(reading(() => vips.api.Image.jpegloadBuffer(stream, { shrink, access: 'sequential', fail_on: failOn })));
  const usable = (shrink: number): number => (Math.min(width, height) >= shrink ? shrink : 1);

  const shrink = usable(wantedShrink);
  let image = load(shrink);
  expectSize(image, { width: Math.floor(width / shrink), height: Math.floor(height / shrink) });
  const covers = { left: 0, top: 0, width: image.width * shrink, height: image.height * shrink };
  if (source.info.color.model !== 'cmyk') return { frames: [readFrame(vips, job, image)], covers };

  if (header.adobeTransform === undefined && readsAsNegative(vips, job, load(usable(8))))
    image = job.keep(image.invert());
  return { frames: [readFrame(vips, job, job.keep(convertThroughProfile(image, source.profile)))], covers, color: {} };
}
