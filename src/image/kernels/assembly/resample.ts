// Separable resampling of float rows: out[i] = sum over t of weights[i][t] * in[starts[i] + t].

/**
 * Resamples horizontally. For each output pixel, `starts` holds an i32 and `weights` holds `taps` floats. `taps` is a
 * multiple of 4.
 */
export function resampleRow(
  from: usize,
  to: usize,
  pixels: usize,
  channels: usize,
  starts: usize,
  weights: usize,
  taps: usize,
): void {
  const step = 4 * channels;
  for (let x: usize = 0; x < pixels; x++) {
    let source = from + step * load<u32>(starts + 4 * x);
    const end = weights + 4 * taps;
    let even = f32x4.splat(0);
    let odd = f32x4.splat(0);
    if (channels == 1) {
      for (; weights < end; weights += 16, source += 16)
        even = f32x4.add(even, f32x4.mul(v128.load(source), v128.load(weights)));
      even = f32x4.add(even, f32x4.shuffle(even, even, 2, 3, 0, 1));
      odd = f32x4.shuffle(even, even, 1, 0, 3, 2);
    } else {
      // One vector holds a pixel; lanes past its channels hold rubbish that the next pixel overwrites.
      for (; weights < end; weights += 8, source += 2 * step) {
        even = f32x4.add(even, f32x4.mul(v128.load(source), v128.load32_splat(weights)));
        odd = f32x4.add(odd, f32x4.mul(v128.load(source + step), v128.load32_splat(weights, 4)));
      }
    }
    v128.store(to + step * x, f32x4.add(even, odd));
  }
}

/** Resamples vertically. `rows` holds the address of each of the `taps` source rows. */
export function blendRows(rows: usize, weights: usize, taps: usize, to: usize, samples: usize): void {
  for (let at: usize = 0; at < 4 * samples; at += 64) {
    let a = f32x4.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let tap: usize = 0; tap < 4 * taps; tap += 4) {
      const source = load<u32>(rows + tap) + at;
      const weight = v128.load32_splat(weights + tap);
      a = f32x4.add(a, f32x4.mul(v128.load(source), weight));
      b = f32x4.add(b, f32x4.mul(v128.load(source, 16), weight));
      c = f32x4.add(c, f32x4.mul(v128.load(source, 32), weight));
      d = f32x4.add(d, f32x4.mul(v128.load(source, 48), weight));
    }
    v128.store(to + at, a);
    v128.store(to + at, b, 16);
    v128.store(to + at, c, 32);
    v128.store(to + at, d, 48);
  }
}

/** Keeps a running mean in `mean`, of which `row` is number `count`. */
export function averageInto(mean: usize, row: usize, samples: usize, count: f32): void {
  const share = f32x4.splat(1 / count);
  for (let at: usize = 0; at < 4 * samples; at += 16) {
    const sofar = v128.load(mean + at);
    v128.store(mean + at, f32x4.add(sofar, f32x4.mul(f32x4.sub(v128.load(row + at), sofar), share)));
  }
}
