// Terms that the cost of several formats is made of. `npm run bench:memory` checks the estimates against real peaks.
import { area } from '../geometry.js';
import { sampleBytesOf, type ImageInfo } from '../header/image-info.js';
import type { EncodingCost, MemoryNeed, OutputPlan } from './descriptor.js';

export const MIB = 1024 * 1024;
/** libvips's allocator, mimalloc, takes a block up to this size from pages that it already has. */
const LARGEST_POOLED_BLOCK = 8 * MIB;
/** The allocator maps an arena of at least this size for a larger block, and wastes a part more to align it, as measured. */
const ARENA_BYTES = 32 * MIB;
const ARENA_ALIGNMENT_BYTES = 21 * MIB;
/** A stream is copied this many times on its way into libvips. */
const STREAM_COPIES = 3;
/** A decoder that is written in JavaScript keeps its tables in a heap of its own. */
const JAVASCRIPT_DECODER_BYTES = 2 * MIB;
/** The size of an encoded photograph, as a share of its raw pixels. */
export const ENCODED_SHARE = { lossy: 0.1, lossless: 0.5 };
/** A later frame is mostly a small change, and adds about this share of the first one's bytes. */
const LATER_FRAME_BYTES_SHARE = 0.2;
/** To store only what changed, an encoder holds a frame, the one before it, and the changed part. */
const FRAMES_HELD_FOR_CHANGES = 3;

/** The address space that libvips takes for one block of this size. */
export function libvipsBlock(bytes: number): number {
  return bytes <= LARGEST_POOLED_BLOCK ? bytes : Math.max(ARENA_BYTES, bytes + ARENA_ALIGNMENT_BYTES);
}

/** Estimates what we hold while putting tiles or frames together. */
export function canvasBytes(info: ImageInfo): number {
  return info.cost.canvasSamples * sampleBytesOf(info);
}

export function decodingInJavaScript(info: ImageInfo): MemoryNeed {
  return { heap: canvasBytes(info), outside: JAVASCRIPT_DECODER_BYTES };
}

/** `streams` is how many parts of the file are given to libvips one after the other, tiles aside. */
export function decodingInLibvips(info: ImageInfo, codecBytes: number, streams = 1): MemoryNeed {
  const streamBytes = (info.bytes * Math.min(1, area(info) / info.cost.pixels)) / streams;
  // We rebuild most streams first, outside the library's memory.
  return { heap: canvasBytes(info) + codecBytes + STREAM_COPIES * libvipsBlock(streamBytes), outside: streamBytes };
}

export function frameBytes({ canvas, channels, bitDepth }: OutputPlan): number {
  return area(canvas) * channels * (bitDepth > 8 ? 2 : 1);
}

export function heldFrameBytes(plan: OutputPlan): number {
  return frameBytes(plan) * (plan.frames.count > 1 ? FRAMES_HELD_FOR_CHANGES : 1);
}

/** The output is held twice: as the codec gives it, and in our container. */
export function outputBytes(
  plan: OutputPlan,
  share: number = plan.quality === undefined ? ENCODED_SHARE.lossless : ENCODED_SHARE.lossy,
): number {
  return 2 * frameBytes(plan) * share * (1 + LATER_FRAME_BYTES_SHARE * (plan.frames.count - 1));
}

/** Gives the cost of an encoder that runs natively in sharp where that is allowed, and otherwise in libvips. */
export function encodingInSharpOrLibvips(
  plan: OutputPlan,
  codecBytes: number,
  hasNativeEncoders: boolean,
): MemoryNeed & { usesLibvips: boolean } {
  const frames = heldFrameBytes(plan);
  const output = outputBytes(plan);
  // A search for a score decodes each trial, which only libvips may do.
  if (hasNativeEncoders)
    return { heap: frames, outside: codecBytes + output, usesLibvips: plan.options.target !== undefined };
  return {
    heap: frames + libvipsBlock(frameBytes(plan)) + 2 * libvipsBlock(codecBytes),
    outside: output,
    usesLibvips: true,
  };
}

/** Gives the cost of two encoders that run in turn. What one has grown is of no use to the other's library. */
export function oneAfterAnother(first: EncodingCost, second: EncodingCost): EncodingCost {
  return {
    heap: first.heap + second.heap,
    outside: Math.max(first.outside, second.outside),
    usesLibvips: first.usesLibvips || second.usesLibvips,
    msPerMegapixel: first.msPerMegapixel + second.msPerMegapixel,
  };
}
