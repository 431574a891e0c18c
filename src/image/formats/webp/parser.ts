// The RIFF container of RFC 9649, and the size fields of the VP8 and VP8L streams inside it.
import { isDamage, malformed, truncated } from '../../../errors.js';
import type { Problem } from '../../../problem.js';
import { BitReader } from '../../bytes/bit-reader.js';
import { Budget } from '../../bytes/budget.js';
import type { ByteReader } from '../../bytes/byte-reader.js';
import type { Span } from '../../bytes/span.js';
import { area, fitsWithin, formatSize, sameSize, wholeOf, type Size } from '../../geometry.js';
import {
  animationCanvasSamples,
  animationOf,
  exposesCanvas,
  type Description,
  type Payload,
  type Placement,
} from '../../header/image-info.js';
import { checkProfile, exifPayload, summariseMetadata } from '../../header/metadata-summary.js';
import type { Warn } from '../../warnings.js';

export const Feature = { animation: 0x02, xmp: 0x04, exif: 0x08, alpha: 0x10, icc: 0x20 } as const;
export const FrameFlag = { dispose: 0x01, noBlend: 0x02 } as const;
const MAX_CHUNKS = 30_000;
const VP8L_SIGNATURE = 0x2f;
const STREAM_HEADER_BYTES = 10;

export interface WebpBitstream extends Size {
  lossless: boolean;
  hasAlpha: boolean;
  alpha?: Span;
  data: Span;
}

interface WebpFrame extends Placement {
  stream: WebpBitstream;
}

export interface WebpStructure {
  canvas?: Size;
  animated: boolean;
  loop: number;
  frames: WebpFrame[];
  icc?: Payload;
  exif?: Payload;
  xmp?: Payload;
  defect?: Problem;
}

interface Chunk {
  type: string;
  body: ByteReader;
  isWhole: boolean;
}

function* chunksOf(parent: ByteReader, budget: Budget): Generator<Chunk> {
  while (parent.remaining >= 8) {
    budget.spend();
    const type = parent.latin1(4);
    const length = parent.u32();
    const isWhole = length <= parent.remaining;
    yield { type, isWhole, body: parent.window(Math.min(length, parent.remaining)) };
    parent.skip(Math.min(length % 2, parent.remaining));
  }
}

function parseBitstream({ type, body, isWhole }: Chunk, alpha: Span | undefined): WebpBitstream {
  if (!isWhole && body.length < STREAM_HEADER_BYTES) throw truncated("it ends before the WebP's pixel data");
  const data = body.fork().span();
  if (type === 'VP8L') {
    const bits = new BitReader(body, 'lsb');
    if (bits.bits(8) !== VP8L_SIGNATURE) throw malformed('the lossless WebP stream has no signature');
    return { width: bits.bits(14) + 1, height: bits.bits(14) + 1, hasAlpha: bits.flag(), lossless: true, data };
  }
  const isKeyFrame = (body.u24() & 1) === 0;
  if (!isKeyFrame || !body.consume('\x9d\x01\x2a')) throw malformed('the lossy WebP stream is not a key frame');
  return { width: body.u16() & 0x3fff, height: body.u16() & 0x3fff, hasAlpha: !!alpha, lossless: false, alpha, data };
}

function isBitstream({ type }: Chunk): boolean {
  return type === 'VP8 ' || type === 'VP8L';
}

function parseFrame(body: ByteReader, budget: Budget): WebpFrame {
  const rect = { left: 2 * body.u24(), top: 2 * body.u24(), width: body.u24() + 1, height: body.u24() + 1 };
  const delayMs = body.u24();
  const flags = body.u8();
  let alpha: Span | undefined;
  for (const chunk of chunksOf(body, budget)) {
    if (chunk.type === 'ALPH') alpha = chunk.body.span();
    if (!isBitstream(chunk) || !chunk.isWhole) continue;
    const dispose = flags & FrameFlag.dispose ? 'clear' : 'keep';
    return { rect, delayMs, dispose, blend: !(flags & FrameFlag.noBlend), stream: parseBitstream(chunk, alpha) };
  }
  throw malformed('a WebP frame has no pixel data');
}

function addFrame(structure: WebpStructure, frame: WebpFrame): void {
  structure.canvas ??= { width: frame.rect.width, height: frame.rect.height };
  if (!sameSize(frame.rect, frame.stream) || !fitsWithin(frame.rect, structure.canvas)) {
    throw malformed(`the WebP container says ${formatSize(frame.rect)} but its stream is ${formatSize(frame.stream)}`);
  }
  structure.frames.push(frame);
}

function readChunks(riff: ByteReader, isCut: boolean, structure: WebpStructure, warn: Warn): void {
  const budget = new Budget('WebP chunks', MAX_CHUNKS);
  const broken = (): Error =>
    isCut ? truncated("it ends inside the WebP's pixel data") : malformed('a WebP chunk is longer than the file');
  let alpha: Span | undefined;
  let reachedMetadata = false;
  for (const chunk of chunksOf(riff, budget)) {
    const { type, body, isWhole } = chunk;
    reachedMetadata = structure.frames.length > 0 && (type === 'EXIF' || type === 'XMP ');
    if (isBitstream(chunk) && !structure.animated && structure.frames.length === 0) {
      const stream = parseBitstream(chunk, alpha);
      addFrame(structure, {
        rect: wholeOf(structure.canvas ?? stream),
        delayMs: 0,
        blend: false,
        dispose: 'keep',
        stream,
      });
      if (!isWhole) throw broken();
    } else if (!isWhole) {
      if (structure.frames.length === 0 || type === 'ANMF') throw broken();
      warn('metadata_damaged');
    } else if (type === 'VP8X' && !structure.canvas) {
      structure.animated = (body.u32() & Feature.animation) !== 0;
      structure.canvas = { width: body.u24() + 1, height: body.u24() + 1 };
    } else if (type === 'ANMF' && structure.animated) addFrame(structure, parseFrame(body, budget));
    else if (type === 'ANIM')
      structure.loop = body.skip(4).u16(); // after the background colour, which browsers ignore
    else if (type === 'ALPH') alpha = body.span();
    else if (type === 'ICCP') structure.icc ??= { spans: [body.span()] };
    else if (type === 'EXIF') structure.exif ??= exifPayload(body);
    else if (type === 'XMP ') structure.xmp ??= { spans: [body.span()] };
  }
  if (isCut && (structure.frames.length === 0 || (structure.animated && !reachedMetadata))) throw broken();
  if (structure.frames.length === 0) throw malformed('the WebP has no pixel data');
  if (isCut) warn('header_repaired');
}

export function parseWebp(source: ByteReader, warn: Warn): WebpStructure & { canvas: Size } {
  const file = source.fork('little');
  const declared = file.skip(4).u32();
  const isCut = declared > file.remaining;
  const riff = file.window(Math.min(declared, file.remaining)).skip(4);
  const structure: WebpStructure = { animated: false, loop: 0, frames: [] };
  try {
    readChunks(riff, isCut, structure, warn);
  } catch (error) {
    if (!isDamage(error) || structure.frames.length === 0) throw error;
    structure.defect = error.problem;
  }
  return { ...structure, canvas: structure.canvas! };
}

export function describeWebp(file: ByteReader, warn: Warn): Description {
  const { canvas, frames, animated, loop, icc, exif, xmp, defect } = parseWebp(file, warn);
  const hasAlpha = frames.some((frame) => frame.stream.hasAlpha) || exposesCanvas(canvas, frames);
  const losslessFrames = frames.filter((frame) => frame.stream.lossless).length;
  const { metadata, orientation } = summariseMetadata(file, { exif, xmp }, warn);
  return {
    format: 'webp',
    ...canvas,
    frames: frames.length,
    animation: animationOf(frames, loop),
    channels: hasAlpha ? 4 : 3,
    hasAlpha,
    color: { model: 'rgb', icc: checkProfile(file, icc, 'rgb', warn) },
    metadata,
    orientation,
    codec: { compression: losslessFrames === 0 ? 'lossy' : losslessFrames === frames.length ? 'lossless' : 'mixed' },
    cost: { codecSamples: 4 * area(canvas), canvasSamples: animated ? animationCanvasSamples(canvas, frames) : 0 },
    defect,
  };
}
