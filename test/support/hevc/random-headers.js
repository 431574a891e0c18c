// The parameter sets and slice headers of a random HEVC picture (ITU-T H.265 7.3.2 and 7.3.6).
import { BitWriter } from '../../../dist/src/image/bytes/bit-writer.js';

const Nal = { idr: 19, cleanRandomAccess: 21, vps: 32, sps: 33, pps: 34 };
const ORDER_COUNT_BITS = 8;

function nalUnit(type, ...parts) {
  const escaped = [type << 1, 1];
  for (const byte of Buffer.concat(parts)) {
    if (byte <= 3 && escaped.at(-1) === 0 && escaped.at(-2) === 0) escaped.push(3);
    escaped.push(byte);
  }
  return Buffer.from(escaped);
}

/** Splits `total` blocks into up to three tiles. */
function tileSizes(dice, total, isUniform) {
  const count = dice.between(1, Math.min(3, total));
  const starts = Array.from({ length: count + 1 }, (_, i) => Math.floor((i * total) / count));
  if (!isUniform && count > 1) starts[1] = dice.between(1, starts[2] - 1);
  return starts.slice(1).map((start, i) => start - starts[i]);
}

export function chooseSettings(dice, overrides) {
  const log2Ctb = dice.between(4, 6);
  const log2MinCb = dice.between(3, Math.min(5, log2Ctb));
  const log2MinTb = dice.between(2, log2MinCb - 1);
  const side = () => dice.between(2, 200 >> log2MinCb) << log2MinCb;
  const flags =
    `sao strongSmoothing pcm unfilteredPcm lists ppsLists signHiding transformSkip qpDeltas bypass tiles uniform
    wavefronts acrossTiles acrossSlices dependent overrides sliceOffsets cropped idr extended`.split(/\s+/);
  const s = {
    ...Object.fromEntries(flags.map((name) => [name, dice.chance(0.5)])),
    width: side(),
    height: side(),
    chroma: dice.between(0, 3),
    bitDepth: dice.between(8, 10),
    log2Ctb,
    log2MinCb,
    log2MinTb,
    log2MaxTb: dice.between(Math.max(log2MinTb, log2Ctb - 2), Math.min(5, log2Ctb)),
    transformDepth: dice.between(0, log2Ctb - log2MinTb),
    pcmDepths: [dice.between(1, 8), dice.between(1, 8)],
    log2Group: dice.between(log2MinCb, log2Ctb),
    ...overrides,
  };
  // Decoders disagree on whether a grey slice has chroma offsets.
  s.sliceOffsets &&= s.chroma > 0;
  const columns = Math.ceil(s.width / 2 ** s.log2Ctb);
  const rows = Math.ceil(s.height / 2 ** s.log2Ctb);
  const [tileWidths, tileHeights] = [columns, rows].map((total) =>
    s.tiles ? tileSizes(dice, total, s.uniform) : [total],
  );
  return { ...s, columns, rows, tileWidths, tileHeights, tiles: tileWidths.length * tileHeights.length > 1 };
}

const finished = (bits) => bits.flag(true).finish();
const golombs = (bits, ...values) => values.reduce((writer, value) => writer.expGolomb(value), bits);
const flagsOf = (bits, ...values) => values.reduce((writer, value) => writer.flag(!!value), bits);
/** The range extensions profile, at level 4.1. */
const profile = (bits) => bits.bits(4, 8).bits(0x08000000, 32).bits(0x9000, 16).bits(0, 32).bits(123, 8);

function writeScalingLists(bits, dice) {
  for (let size = 0; size < 4; size++) {
    for (let list = 0; list < (size === 3 ? 2 : 6); list++) {
      const isExplicit = dice.chance(0.6);
      bits.flag(isExplicit);
      if (!isExplicit) bits.expGolomb(size === 3 ? 0 : dice.between(0, list));
      // Only the first weight matters to a block that has nothing but its DC.
      else if (size > 1) bits.signedExpGolomb(dice.between(0, 30));
      for (let i = 0; isExplicit && i < (size === 0 ? 16 : 64); i++) bits.signedExpGolomb(dice.between(0, i ? 1 : 30));
    }
  }
}

function sequenceSet(s, dice) {
  const bits = golombs(profile(new BitWriter().bits(1, 8)), 0, s.chroma);
  if (s.chroma === 3) bits.flag(!!s.separatePlanes);
  golombs(bits, s.width, s.height).flag(s.cropped);
  if (s.cropped) golombs(bits, 1, 2, 2, 1);
  golombs(bits, s.bitDepth - 8, (s.chromaDepth ?? s.bitDepth) - 8, ORDER_COUNT_BITS - 4).flag(true);
  golombs(bits, 4, 0, 0, s.log2MinCb - 3, s.log2Ctb - s.log2MinCb, s.log2MinTb - 2, s.log2MaxTb - s.log2MinTb);
  golombs(bits, 0, s.transformDepth).flag(s.lists);
  if (s.lists) writeScalingLists(bits.flag(true), dice);
  flagsOf(bits, false, s.sao, s.pcm);
  if (s.pcm) {
    for (const depth of s.pcmDepths) bits.bits(depth - 1, 4);
    golombs(bits, s.log2MinCb - 3, Math.min(5, s.log2Ctb) - s.log2MinCb).flag(s.unfilteredPcm);
  }
  // There is one set of references, to the picture before, and there may be long-term ones.
  flagsOf(golombs(bits, 1, 1, 0, 0), false, true).expGolomb(0);
  flagsOf(bits, true, s.strongSmoothing, false, s.unsmoothed || s.screenContent);
  if (s.unsmoothed) bits.bits(0x80, 8).bits(0b000001000, 9);
  // The first of the extension's five bits lets a block be copied from elsewhere in the picture.
  else if (s.screenContent) bits.bits(0x10, 8).bits(s.screenContent === 'copies' ? 0b10000 : 0, 5);
  return nalUnit(Nal.sps, finished(bits));
}

function writeDeblocking(bits, dice) {
  const isEnabled = dice.chance(0.8);
  bits.flag(!isEnabled);
  if (isEnabled) bits.signedExpGolomb(dice.between(-6, 6)).signedExpGolomb(dice.between(-6, 6));
  return isEnabled;
}

/** `chromaOffsets` is the number of pairs in the list. */
function writeRangeExtension(bits, s, dice) {
  if (s.transformSkip) bits.expGolomb(0);
  golombs(flagsOf(bits, false, true), (s.log2Ctb - s.log2MinCb) >> 1, s.chromaOffsets - 1);
  for (let i = 0; i < 2 * s.chromaOffsets; i++) bits.signedExpGolomb(dice.between(-12, 12));
  for (const depth of [s.bitDepth, s.chromaDepth ?? s.bitDepth])
    bits.expGolomb(dice.between(0, Math.max(0, depth - 10)));
}

function pictureSet(s, dice) {
  const bits = flagsOf(golombs(new BitWriter(), 0, 0), s.dependent, s.extended).bits(s.extended ? 2 : 0, 3);
  golombs(flagsOf(bits, s.signHiding, false), 0, 0, 0);
  flagsOf(bits, dice.chance(0.2), s.transformSkip, s.qpDeltas);
  if (s.qpDeltas) bits.expGolomb(s.log2Ctb - s.log2Group);
  bits.signedExpGolomb(dice.between(-8, 8)).signedExpGolomb(dice.between(-8, 8));
  flagsOf(bits, s.sliceOffsets, false, false, s.bypass, s.tiles, s.wavefronts);
  if (s.tiles) {
    golombs(bits, s.tileWidths.length - 1, s.tileHeights.length - 1).flag(s.uniform);
    if (!s.uniform)
      for (const size of [...s.tileWidths.slice(0, -1), ...s.tileHeights.slice(0, -1)]) bits.expGolomb(size - 1);
    bits.flag(s.acrossTiles);
  }
  const deblocks = writeDeblocking(flagsOf(bits, s.acrossSlices, true, s.overrides), dice);
  bits.flag(s.lists && s.ppsLists);
  if (s.lists && s.ppsLists) writeScalingLists(bits, dice);
  flagsOf(bits.flag(false).expGolomb(0), s.extended, s.chromaOffsets);
  if (s.chromaOffsets) writeRangeExtension(bits.bits(0x80, 8), s, dice);
  return { unit: nalUnit(Nal.pps, finished(bits)), deblocks };
}

/** `deblocks` says whether slices are deblocked unless they say otherwise. */
export function parameterSets(s, dice) {
  const video = golombs(profile(new BitWriter().bits(0x0c01ffff, 32)).flag(true), 4, 0, 0)
    .bits(0, 6)
    .expGolomb(0)
    .bits(0, 2);
  const sequence = sequenceSet(s, dice);
  const { unit, deblocks } = pictureSet(s, dice);
  return { units: [nalUnit(Nal.vps, finished(video)), sequence, unit], deblocks };
}

function writeSlice(bits, s, slice, dice) {
  if (s.extended) bits.bits(0, 2);
  bits.expGolomb(2);
  if (s.extended) bits.flag(true);
  if (!s.idr) {
    // The references are predicted from the sequence's set, and one long-term picture follows.
    flagsOf(bits.bits(9, ORDER_COUNT_BITS), false, true).expGolomb(0).flag(true).expGolomb(0).bits(0b0101, 4);
    flagsOf(bits.expGolomb(1).bits(1, ORDER_COUNT_BITS), false, false, false);
  }
  if (s.sao) bits.flag(slice.lumaSao);
  if (s.sao && s.chroma) bits.flag(slice.chromaSao);
  bits.signedExpGolomb(slice.qp - 26);
  if (s.sliceOffsets) bits.signedExpGolomb(dice.between(-4, 4)).signedExpGolomb(dice.between(-4, 4));
  if (s.chromaOffsets) bits.flag(true);
  const overrides = s.overrides && dice.chance(0.7);
  if (s.overrides) bits.flag(overrides);
  const deblocks = overrides ? writeDeblocking(bits, dice) : slice.deblocks;
  if (s.acrossSlices && (deblocks || slice.lumaSao || slice.chromaSao)) bits.flag(dice.chance(0.5));
}

export function sliceSegment(s, { address, slice, isDependent, substreams }, dice) {
  const bits = flagsOf(new BitWriter(), address === 0, false).expGolomb(0);
  if (address > 0 && s.dependent) bits.flag(isDependent);
  if (address > 0) bits.bits(address, Math.ceil(Math.log2(s.columns * s.rows)));
  if (!isDependent) writeSlice(bits, s, slice, dice);
  if (s.tiles || s.wavefronts) {
    bits.expGolomb(substreams.length - 1);
    if (substreams.length > 1) bits.expGolomb(23);
    for (const substream of substreams.slice(0, -1)) bits.bits(nalUnit(0, substream).length - 3, 24);
  }
  if (s.extended) bits.expGolomb(1).bits(0xab, 8);
  return nalUnit(s.idr ? Nal.idr : Nal.cleanRandomAccess, finished(bits), ...substreams);
}
