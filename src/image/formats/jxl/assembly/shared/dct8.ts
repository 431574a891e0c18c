// The DCT of eight vectors, scaled so that the first term is their mean.
import { add, storeTransposed, sub, times } from '../../../../kernels/assembly/shared/vectors';

/** These are the cosines of 1 to 7 sixteenths of pi, times the square root of 2 over 8. */
const C1: f32 = 0.17337998;
const C2: f32 = 0.16332037;
const C3: f32 = 0.14698445;
const C4: f32 = 0.125;
const C5: f32 = 0.09821187;
const C6: f32 = 0.06764951;
const C7: f32 = 0.03448742;

/** Transforms four columns. They are written as four rows if `transposes`, and otherwise as columns. */
export function forwardEight(from: usize, fromStep: usize, to: usize, toStep: usize, transposes: bool): void {
  const r0 = v128.load(from);
  const r1 = v128.load(from + fromStep);
  const r2 = v128.load(from + 2 * fromStep);
  const r3 = v128.load(from + 3 * fromStep);
  const r4 = v128.load(from + 4 * fromStep);
  const r5 = v128.load(from + 5 * fromStep);
  const r6 = v128.load(from + 6 * fromStep);
  const r7 = v128.load(from + 7 * fromStep);
  const outer = add(add(r0, r7), add(r3, r4));
  const inner = add(add(r1, r6), add(r2, r5));
  const e0 = sub(add(r0, r7), add(r3, r4));
  const e1 = sub(add(r1, r6), add(r2, r5));
  const d0 = sub(r0, r7);
  const d1 = sub(r1, r6);
  const d2 = sub(r2, r5);
  const d3 = sub(r3, r4);
  const f0 = times(add(outer, inner), C4);
  const f1 = add(add(times(d0, C1), times(d1, C3)), add(times(d2, C5), times(d3, C7)));
  const f2 = add(times(e0, C2), times(e1, C6));
  const f3 = sub(sub(times(d0, C3), times(d1, C7)), add(times(d2, C1), times(d3, C5)));
  const f4 = times(sub(outer, inner), C4);
  const f5 = add(sub(times(d0, C5), times(d1, C1)), add(times(d2, C7), times(d3, C3)));
  const f6 = sub(times(e0, C6), times(e1, C2));
  const f7 = add(sub(times(d0, C7), times(d1, C5)), sub(times(d2, C3), times(d3, C1)));
  if (transposes) {
    storeTransposed(to, toStep, f0, f1, f2, f3);
    storeTransposed(to + 16, toStep, f4, f5, f6, f7);
    return;
  }
  v128.store(to, f0);
  v128.store(to + toStep, f1);
  v128.store(to + 2 * toStep, f2);
  v128.store(to + 3 * toStep, f3);
  v128.store(to + 4 * toStep, f4);
  v128.store(to + 5 * toStep, f5);
  v128.store(to + 6 * toStep, f6);
  v128.store(to + 7 * toStep, f7);
}

function storeMirrored(to: usize, step: usize, index: usize, even: v128, odd: v128): void {
  v128.store(to + index * step, add(even, odd));
  v128.store(to + (7 - index) * step, sub(even, odd));
}

export function inverseEight(from: usize, fromStep: usize, to: usize, toStep: usize): void {
  const f0 = v128.load(from);
  const f4 = v128.load(from + 4 * fromStep);
  const f2 = v128.load(from + 2 * fromStep);
  const f6 = v128.load(from + 6 * fromStep);
  const f1 = times(v128.load(from + fromStep), 8);
  const f3 = times(v128.load(from + 3 * fromStep), 8);
  const f5 = times(v128.load(from + 5 * fromStep), 8);
  const f7 = times(v128.load(from + 7 * fromStep), 8);
  const outer = add(times(f2, 8 * C2), times(f6, 8 * C6));
  const inner = sub(times(f2, 8 * C6), times(f6, 8 * C2));
  const d0 = add(add(times(f1, C1), times(f3, C3)), add(times(f5, C5), times(f7, C7)));
  const d1 = sub(sub(times(f1, C3), times(f3, C7)), add(times(f5, C1), times(f7, C5)));
  const d2 = add(sub(times(f1, C5), times(f3, C1)), add(times(f5, C7), times(f7, C3)));
  const d3 = add(sub(times(f1, C7), times(f3, C5)), sub(times(f5, C3), times(f7, C1)));
  storeMirrored(to, toStep, 0, add(add(f0, f4), outer), d0);
  storeMirrored(to, toStep, 1, add(sub(f0, f4), inner), d1);
  storeMirrored(to, toStep, 2, sub(sub(f0, f4), inner), d2);
  storeMirrored(to, toStep, 3, sub(add(f0, f4), outer), d3);
}
