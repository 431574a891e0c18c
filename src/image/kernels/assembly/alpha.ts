// Float rows of grey and alpha (2 channels) or RGBA (4), changed in place. A vector holds one or two whole pixels.

// Below half a step of 16-bit alpha a pixel is invisible, and dividing by it would only amplify rounding.
const INVISIBLE: f32 = 0.5 / 65535;

function alphaOf(pixels: v128, channels: usize): v128 {
  return channels == 4 ? f32x4.shuffle(pixels, pixels, 3, 3, 3, 3) : f32x4.shuffle(pixels, pixels, 1, 1, 3, 3);
}

function alphaLanes(channels: usize): v128 {
  return channels == 4 ? i32x4(0, 0, 0, -1) : i32x4(0, -1, 0, -1);
}

function storeWithin(at: usize, end: usize, pixels: v128): void {
  if (at + 16 <= end) v128.store(at, pixels);
  else v128.store64_lane(at, pixels, 0);
}

export function premultiply(row: usize, pixels: usize, channels: usize): void {
  const end = row + 4 * pixels * channels;
  for (let at = row; at < end; at += 16) {
    const value = v128.load(at);
    storeWithin(at, end, v128.bitselect(value, f32x4.mul(value, alphaOf(value, channels)), alphaLanes(channels)));
  }
}

export function unpremultiply(row: usize, pixels: usize, channels: usize): void {
  const end = row + 4 * pixels * channels;
  for (let at = row; at < end; at += 16) {
    const value = v128.load(at);
    const alpha = alphaOf(value, channels);
    const color = v128.and(f32x4.div(value, alpha), f32x4.gt(alpha, f32x4.splat(INVISIBLE)));
    storeWithin(at, end, v128.bitselect(value, color, alphaLanes(channels)));
  }
}

/** colour = ground + (colour - ground) * alpha; the pixel becomes opaque. Grey uses `red` as its ground. */
export function flatten(row: usize, pixels: usize, channels: usize, red: f32, green: f32, blue: f32): void {
  const end = row + 4 * pixels * channels;
  const ground = channels == 4 ? f32x4(red, green, blue, 1) : f32x4(red, 1, red, 1);
  for (let at = row; at < end; at += 16) {
    const value = f32x4.pmin(f32x4.splat(1), f32x4.pmax(f32x4.splat(0), v128.load(at)));
    const mixed = f32x4.add(ground, f32x4.mul(f32x4.sub(value, ground), alphaOf(value, channels)));
    storeWithin(at, end, v128.bitselect(ground, mixed, alphaLanes(channels)));
  }
}

function over<T>(from: usize, to: usize, pixels: usize, channels: usize, opaque: f32): void {
  const size = sizeof<T>();
  const alphaAt = (channels - 1) * size;
  for (let i: usize = 0; i < pixels; i++) {
    const top = <f32>load<T>(from + alphaAt);
    if (top > 0) {
      const below = (<f32>load<T>(to + alphaAt) * (opaque - top)) / opaque;
      const share = top / (top + below);
      for (let at: usize = 0; at < alphaAt; at += size) {
        const ground = <f32>load<T>(to + at);
        store<T>(to + at, <T>(ground + (<f32>load<T>(from + at) - ground) * share + 0.5));
      }
      store<T>(to + alphaAt, <T>(top + below + 0.5));
    }
    from += channels * size;
    to += channels * size;
  }
}

/** Porter-Duff "over" on 8- or 16-bit pixels whose alpha is not premultiplied. */
export function blendOver(from: usize, to: usize, pixels: usize, channels: usize, sampleBytes: usize): void {
  if (sampleBytes == 1) over<u8>(from, to, pixels, channels, 255);
  else over<u16>(from, to, pixels, channels, 65535);
}

function mark<T>(from: usize, to: usize, pixels: usize, channels: usize, opaque: f32, opacity: f32): void {
  const size = sizeof<T>();
  for (const end = from + 4 * pixels; from < end; from += 4, to += channels * size) {
    const top = (<f32>load<u8>(from, 3) * opacity) / 255;
    if (top == 0) continue;
    const below: f32 = (<f32>1 - top) * (channels == 4 ? <f32>load<T>(to + 3 * size) / opaque : <f32>1);
    const share = top / (top + below);
    for (let channel: usize = 0; channel < 3; channel++) {
      const ground = <f32>load<T>(to + channel * size);
      store<T>(
        to + channel * size,
        <T>(ground + (<f32>load<u8>(from + channel) * (opaque / 255) - ground) * share + 0.5),
      );
    }
    if (channels == 4) store<T>(to + 3 * size, <T>((top + below) * opaque + 0.5));
  }
}

/** Puts 8-bit RGBA, with its alpha multiplied by `opacity`, over RGB or RGBA of 8 or 16 bits. */
export function blendMark(
  from: usize,
  to: usize,
  pixels: usize,
  channels: usize,
  sampleBytes: usize,
  opacity: f32,
): void {
  if (sampleBytes == 1) mark<u8>(from, to, pixels, channels, 255, opacity);
  else mark<u16>(from, to, pixels, channels, 65535, opacity);
}
