import fc from 'fast-check';
import { expect, test } from 'vitest';
import { area, fitsWithin, orientSize, sameSize } from '../../src/image/geometry.js';
import { planGeometry } from '../../src/image/plan/geometry.js';
import { parseOptions } from '../../src/image/plan/options.js';

test('any layout stays within its source, its box and its canvas', () => {
  const side = fc.integer({ min: 1, max: 5000 });
  const options = fc.record({
    width: side,
    height: side,
    fit: fc.constantFrom('inside', 'cover', 'contain', 'fill'),
    enlarge: fc.boolean(),
    rotate: fc.constantFrom(0, 90, 180, 270),
  });
  fc.assert(
    fc.property(
      fc.record({ width: side, height: side }),
      fc.integer({ min: 1, max: 8 }),
      options,
      (stored, orientation, given) => {
        const { source, resized, placed, canvas, ...layout } = planGeometry(stored, orientation, {
          ...parseOptions(new Map()),
          ...given,
        });
        expect(fitsWithin(source, stored) && fitsWithin(placed, canvas) && area(source) > 0 && area(placed) > 0).toBe(
          true,
        );
        expect(sameSize(orientSize(resized, layout.orientation), placed)).toBe(true);
        expect(canvas.width <= given.width && canvas.height <= given.height).toBe(true);
        if (!given.enlarge) expect(area(resized)).toBeLessThanOrEqual(area(stored));
      },
    ),
    { seed: 1, numRuns: 2000 },
  );
});
