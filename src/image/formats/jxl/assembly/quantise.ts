// Quantises spectra, to store them, to price them, or to see what a decoder would make of them.
//
// A packed varblock is a u32 of its column, row, width and height in blocks and its order, five bits each. Each channel
// follows as a u32 count, and then for each level that is not zero its position as u16 and the level as i16.
import { add, mul, plus, rounded, square, sub, sumOfLanes, times } from '../../../kernels/assembly/shared/vectors';
import {
  columnOf,
  frequenciesOf,
  heightOf,
  kindOf,
  MAX_SPECTRUM_BYTES,
  orderOf,
  pixelsOf,
  placesOf,
  planeOf,
  positionsOf,
  ROW_BYTES,
  rowOf,
  spectrumBytesOf,
  stepsOf,
  tileOf,
  weightsOf,
  widthOf,
} from './shared/layout';
import { forwardJxlTransform, inverseJxlTransform } from './transforms';

/** A decoder takes a level of 1 in Y to be this, and moves a larger one toward zero by LEVEL_BIAS over the level. */
const FIRST_LEVEL: f32 = 0.9299455;
const LEVEL_BIAS: f32 = 0.145;
const MAX_LEVEL: f32 = 32767;
/** A neighbour that is larger than this says no more about how cheap a coefficient will be. */
const MAX_SUPPORT: f32 = 2;
/** Diffused error raises no coefficient that is smaller than this, and only this share of it goes on to the next. */
const LEAST_RAISED: f32 = 0.35;
const CARRIED_SHARE: f32 = 0.8;
const RUN_BYTES: usize = 32;
const MAX_LINE_BYTES: usize = 256;
const ONE_BITS: i32 = 0x3f800000;
const MANTISSA_UNIT: f32 = 1.0 / 8388608;

// `rules` are floats at these offsets, as `quantisation.ts` lists them. The first three are one for each channel.
const DEAD_ZONES: usize = 0;
const ISOLATIONS: usize = 12;
const ERROR_COSTS: usize = 24;
const DEAD_ZONE_GROWTH: usize = 36;
const ROUNDING: usize = 40;
const LEVEL_COST: usize = 44;
const SIZE_COST: usize = 48;
const FREQUENCY_COST: usize = 52;
const ISOLATION_COST: usize = 56;
const COUNT_COST: usize = 60;
const DROPPED_COST: usize = 64;
const PIXEL_COST: usize = 68;
const DIFFUSES: usize = 72;

const scaled = memory.data(<i32>MAX_SPECTRUM_BYTES, 16);
/** This has a line of zeros before it and after it. */
const support = memory.data(<i32>(MAX_SPECTRUM_BYTES + 2 * MAX_LINE_BYTES), 16) + MAX_LINE_BYTES;
const decodedY = memory.data(<i32>MAX_SPECTRUM_BYTES, 16);
const spare = memory.data(<i32>MAX_SPECTRUM_BYTES, 16);
/** This lists the runs of eight coefficients that have something to quantise, which few do, as u16 offsets. */
const busyRuns = memory.data(<i32>((2 * MAX_SPECTRUM_BYTES) / RUN_BYTES + 2), 16);
const levels = memory.data(16, 16);

function rule(rules: usize, offset: usize): f32 {
  return load<f32>(rules + offset);
}

/** `shares` has those of Y in X and in B, for each tile. */
function shareOf(shares: usize, varblock: u32, channel: usize): f32 {
  return channel == 0 ? 0 : load<f32>(shares + 8 * tileOf(varblock) + 4 * (channel - 1));
}

/** Writes the spectrum in steps, less what the decoder will add from Y, and gives the end of the busy runs. */
function scaleSpectrum(kind: usize, channel: usize, spectrum: usize, scale: f32, share: f32, least: f32): usize {
  const bytes = spectrumBytesOf(kind);
  const weights = weightsOf(kind) + channel * bytes;
  let busyEnd = busyRuns;
  for (let at: usize = 0; at < bytes; at += RUN_BYTES) {
    let first = v128.load(spectrum + at);
    let second = v128.load(spectrum + at, 16);
    if (channel == 0) {
      v128.store(decodedY + at, f32x4.splat(0));
      v128.store(decodedY + at, f32x4.splat(0), 16);
    } else {
      first = sub(first, times(v128.load(decodedY + at), share));
      second = sub(second, times(v128.load(decodedY + at, 16), share));
    }
    first = mul(first, times(v128.load(weights + at), scale));
    second = mul(second, times(v128.load(weights + at, 16), scale));
    v128.store(scaled + at, first);
    v128.store(scaled + at, second, 16);
    v128.store(support + at, f32x4.pmin(f32x4.abs(first), f32x4.splat(MAX_SUPPORT)));
    v128.store(support + at, f32x4.pmin(f32x4.abs(second), f32x4.splat(MAX_SUPPORT)), 16);
    store<u16>(busyEnd, at);
    busyEnd += 2 * <usize>v128.any_true(f32x4.ge(f32x4.pmax(f32x4.abs(first), f32x4.abs(second)), f32x4.splat(least)));
  }
  for (let at = bytes; at < bytes + 4 * heightOf(kind); at += 16) v128.store(support + at, f32x4.splat(0));
  return busyEnd;
}

/** Carries the energy of dropped coefficients on to the next ones, and raises one whenever that makes a whole step. */
function diffuseErrors(kind: usize, deadZone: f32): void {
  let carried: f32 = 0;
  for (let at = placesOf(kind), end = at + spectrumBytesOf(kind) / 2; at < end; at += 2) {
    const place = scaled + 4 * <usize>load<u16>(at);
    const value = load<f32>(place);
    carried *= CARRIED_SHARE;
    if (abs(value) >= deadZone) continue;
    carried += value * value;
    if (abs(value) < LEAST_RAISED || carried < deadZone * deadZone) continue;
    store<f32>(place, copysign<f32>(1, value));
    carried -= 1;
  }
}

function prepare(kind: usize, channel: usize, spectrum: usize, scale: f32, share: f32, rules: usize): usize {
  const deadZone = rule(rules + 4 * channel, DEAD_ZONES);
  const diffuses = channel == 0 && rule(rules, DIFFUSES) != 0;
  const busyEnd = scaleSpectrum(kind, channel, spectrum, scale, share, diffuses ? LEAST_RAISED : deadZone);
  if (diffuses) diffuseErrors(kind, deadZone);
  return busyEnd;
}

/** This is 1 for a coefficient whose neighbours are all zero, which makes it cost more bits, and falls from there. */
function isolationAt(kind: usize, at: usize): v128 {
  const line = 4 * heightOf(kind);
  const across = add(v128.load(support + at - line), v128.load(support + at + line));
  const around = add(across, add(v128.load(support + at - 4), v128.load(support + at + 4)));
  return f32x4.div(f32x4.splat(1), plus(square(around), 1));
}

function levelsAt(kind: usize, channel: usize, at: usize, isolation: v128, rules: usize): v128 {
  const value = v128.load(scaled + at);
  const size = f32x4.pmin(f32x4.abs(value), f32x4.splat(MAX_LEVEL));
  const widening = add(
    times(v128.load(frequenciesOf(kind) + at), rule(rules, DEAD_ZONE_GROWTH)),
    times(isolation, rule(rules + 4 * channel, ISOLATIONS)),
  );
  const isKept = f32x4.ge(size, plus(widening, rule(rules + 4 * channel, DEAD_ZONES)));
  const level = f32x4.pmax(f32x4.splat(1), f32x4.nearest(plus(size, -rule(rules, ROUNDING))));
  return v128.and(v128.or(level, v128.and(value, i32x4.splat(1 << 31))), isKept);
}

function decodedOf(level: v128): v128 {
  const moved = sub(level, f32x4.div(f32x4.splat(LEVEL_BIAS), level));
  return v128.bitselect(times(level, FIRST_LEVEL), moved, f32x4.le(f32x4.abs(level), f32x4.splat(1)));
}

function coefficientsOf(kind: usize, channel: usize, at: usize, decoded: v128, scale: f32): v128 {
  return mul(decoded, times(v128.load(stepsOf(kind) + channel * spectrumBytesOf(kind) + at), 1 / scale));
}

function packChannel(kind: usize, channel: usize, busyEnd: usize, scale: f32, rules: usize, to: usize): usize {
  const start = to;
  to += 4;
  for (let run = busyRuns; run < busyEnd; run += 2) {
    const at = <usize>load<u16>(run);
    const first = levelsAt(kind, channel, at, isolationAt(kind, at), rules);
    const second = levelsAt(kind, channel, at + 16, isolationAt(kind, at + 16), rules);
    const shorts = i16x8.narrow_i32x4_s(rounded(first), rounded(second));
    v128.store(levels, shorts);
    const positions = positionsOf(kind) + at / 2;
    for (let mask = i16x8.bitmask(i16x8.ne(shorts, i16x8.splat(0))); mask != 0; mask &= mask - 1, to += 4) {
      store<u16>(to, load<u16>(positions + 2 * <usize>ctz(mask)));
      store<u16>(to, load<u16>(levels + 2 * <usize>ctz(mask)), 2);
    }
    if (channel > 0) continue;
    v128.store(decodedY + at, coefficientsOf(kind, 0, at, decodedOf(first), scale));
    v128.store(decodedY + at, coefficientsOf(kind, 0, at + 16, decodedOf(second), scale), 16);
  }
  store<u32>(start, (to - start) / 4 - 1);
  return to;
}

/** `scales` has a float for each varblock. It gives the end of the packed varblocks. */
export function packJxlVarblocks(
  kinds: usize,
  varblocks: usize,
  count: usize,
  spectra: usize,
  scales: usize,
  shares: usize,
  rules: usize,
  to: usize,
): usize {
  for (let index: usize = 0; index < count; index++) {
    const varblock = load<u32>(varblocks + 4 * index);
    const kind = kindOf(kinds, varblock);
    const scale = load<f32>(scales + 4 * index);
    const size = (widthOf(kind) / 8) | ((heightOf(kind) / 8) << 5);
    store<u32>(to, columnOf(varblock) | (rowOf(varblock) << 5) | (size << 10) | (orderOf(kind) << 20));
    to += 4;
    for (let channel: usize = 0; channel < 3; channel++, spectra += spectrumBytesOf(kind)) {
      const busyEnd = prepare(kind, channel, spectra, scale, shareOf(shares, varblock, channel), rules);
      to = packChannel(kind, channel, busyEnd, scale, rules, to);
    }
  }
  return to;
}

/** This is exact at powers of two, and straight between them. */
function roughLog2(value: v128): v128 {
  return times(f32x4.convert_i32x4_s(i32x4.sub(value, i32x4.splat(ONE_BITS))), MANTISSA_UNIT);
}

/** Adds the channel's estimated bits, and then its squared error in steps, to the two floats at `price`. */
function priceChannel(kind: usize, channel: usize, busyEnd: usize, scale: f32, rules: usize, price: usize): void {
  let dropped = f32x4.splat(0);
  let errors = dropped;
  let bits = dropped;
  let counts = dropped;
  for (let at: usize = 0, end = spectrumBytesOf(kind); at < end; at += RUN_BYTES)
    dropped = add(dropped, add(square(v128.load(scaled + at)), square(v128.load(scaled + at, 16))));
  for (let run = busyRuns; run < busyEnd; run += 2) {
    for (let at = <usize>load<u16>(run), end = at + RUN_BYTES; at < end; at += 16) {
      const value = v128.load(scaled + at);
      const isolation = isolationAt(kind, at);
      const level = levelsAt(kind, channel, at, isolation, rules);
      const isKept = f32x4.ne(level, f32x4.splat(0));
      const decoded = decodedOf(level);
      const byPlace = add(
        times(v128.load(frequenciesOf(kind) + at), rule(rules, FREQUENCY_COST)),
        times(isolation, rule(rules, ISOLATION_COST)),
      );
      const bySize = plus(times(roughLog2(f32x4.abs(level)), rule(rules, SIZE_COST)), rule(rules, LEVEL_COST));
      bits = add(bits, v128.and(add(byPlace, bySize), isKept));
      counts = add(counts, v128.and(f32x4.splat(1), isKept));
      errors = add(errors, v128.and(square(sub(value, decoded)), isKept));
      dropped = sub(dropped, v128.and(square(value), isKept));
      if (channel == 0) v128.store(decodedY + at, coefficientsOf(kind, 0, at, decoded, scale));
    }
  }
  const countBits = f32x4.extract_lane(roughLog2(f32x4.splat(1 + sumOfLanes(counts))), 0);
  const error = sumOfLanes(errors) + rule(rules, DROPPED_COST) * max<f32>(0, sumOfLanes(dropped));
  store<f32>(price, load<f32>(price) + sumOfLanes(bits) + rule(rules, COUNT_COST) * countBits);
  store<f32>(price, load<f32>(price, 4) + rule(rules + 4 * channel, ERROR_COSTS) * error, 4);
}

/** Gives the squared error of Y in each pixel, times how plainly an error shows there, summed. It spoils `spectrum`. */
function pixelLossOf(kind: usize, spectrum: usize, visibility: usize): f32 {
  const rowBytes: usize = 4 * widthOf(kind);
  for (let at: usize = 0, end = spectrumBytesOf(kind); at < end; at += 16) {
    const error = sub(v128.load(spectrum + at), v128.load(decodedY + at));
    v128.store(spectrum + at, v128.and(error, f32x4.ne(v128.load(stepsOf(kind) + at), f32x4.splat(0))));
  }
  inverseJxlTransform(kind, spectrum, scaled, rowBytes);
  let loss = f32x4.splat(0);
  for (let row = scaled, end = row + spectrumBytesOf(kind); row < end; row += rowBytes, visibility += ROW_BYTES)
    for (let at: usize = 0; at < rowBytes; at += 16)
      loss = add(loss, mul(square(v128.load(row + at)), v128.load(visibility + at)));
  return sumOfLanes(loss);
}

/** Estimates what a varblock would cost, in bits and in the bits that its error is worth. */
export function priceJxlVarblock(
  kinds: usize,
  varblock: u32,
  picture: usize,
  visibility: usize,
  scale: f32,
  shares: usize,
  rules: usize,
  price: usize,
): void {
  const kind = kindOf(kinds, varblock);
  store<u64>(price, 0);
  for (let channel: usize = 0; channel < 3; channel++) {
    forwardJxlTransform(kind, planeOf(pixelsOf(picture, varblock), channel), spare);
    const deadZone = rule(rules + 4 * channel, DEAD_ZONES);
    const busyEnd = scaleSpectrum(kind, channel, spare, scale, shareOf(shares, varblock, channel), deadZone);
    priceChannel(kind, channel, busyEnd, scale, rules, price);
    if (channel > 0 || rule(rules, PIXEL_COST) == 0) continue;
    const loss = pixelLossOf(kind, spare, pixelsOf(visibility, varblock));
    store<f32>(price, load<f32>(price, 4) + rule(rules, PIXEL_COST) * loss, 4);
  }
}

function decodeChannel(
  kind: usize,
  channel: usize,
  spectrum: usize,
  busyEnd: usize,
  scale: f32,
  share: f32,
  rules: usize,
): void {
  for (let at: usize = 0, end = spectrumBytesOf(kind); at < end; at += 16) {
    const isLowest = f32x4.eq(v128.load(stepsOf(kind) + at), f32x4.splat(0));
    v128.store(spare + at, v128.bitselect(v128.load(spectrum + at), times(v128.load(decodedY + at), share), isLowest));
  }
  for (let run = busyRuns; run < busyEnd; run += 2) {
    for (let at = <usize>load<u16>(run), end = at + RUN_BYTES; at < end; at += 16) {
      const level = levelsAt(kind, channel, at, isolationAt(kind, at), rules);
      v128.store(spare + at, add(v128.load(spare + at), coefficientsOf(kind, channel, at, decodedOf(level), scale)));
    }
  }
}

/** Writes the picture that the levels give with exact means, and two floats for each varblock, as its price. */
export function decodeJxlVarblocks(
  kinds: usize,
  varblocks: usize,
  count: usize,
  spectra: usize,
  scales: usize,
  shares: usize,
  rules: usize,
  picture: usize,
  prices: usize,
): void {
  for (let index: usize = 0; index < count; index++, prices += 8) {
    const varblock = load<u32>(varblocks + 4 * index);
    const kind = kindOf(kinds, varblock);
    const scale = load<f32>(scales + 4 * index);
    store<u64>(prices, 0);
    for (let channel: usize = 0; channel < 3; channel++, spectra += spectrumBytesOf(kind)) {
      const share = shareOf(shares, varblock, channel);
      const busyEnd = prepare(kind, channel, spectra, scale, share, rules);
      priceChannel(kind, channel, busyEnd, scale, rules, prices);
      decodeChannel(kind, channel, spectra, busyEnd, scale, share, rules);
      inverseJxlTransform(kind, spare, planeOf(pixelsOf(picture, varblock), channel), ROW_BYTES);
    }
  }
}

/** Adds, for X and for B, the weighted sums of Y times Y and of Y times that channel, as four floats for each tile. */
export function sumChromaOnLuma(kinds: usize, varblocks: usize, count: usize, spectra: usize, sums: usize): void {
  for (const end = varblocks + 4 * count; varblocks < end; varblocks += 4) {
    const kind = kindOf(kinds, load<u32>(varblocks));
    const bytes = spectrumBytesOf(kind);
    let to = sums + 16 * tileOf(load<u32>(varblocks));
    for (let channel = bytes; channel < 3 * bytes; channel += bytes, to += 8) {
      const weights = weightsOf(kind) + channel;
      let squares = f32x4.splat(0);
      let products = squares;
      for (let at: usize = 0; at < bytes; at += 16) {
        const luma = mul(v128.load(spectra + at), v128.load(weights + at));
        squares = add(squares, square(luma));
        products = add(products, mul(luma, mul(v128.load(spectra + channel + at), v128.load(weights + at))));
      }
      store<f32>(to, load<f32>(to) + sumOfLanes(squares));
      store<f32>(to, load<f32>(to, 4) + sumOfLanes(products), 4);
    }
    spectra += 3 * bytes;
  }
}
