// The distance at each pixel between the bands of two pictures.
import type { Address } from '../../kernels/kernels.js';
import type { Bands } from './bands.js';
import type { Tile } from './tile.js';

/** Below 1, detail that is lost counts for more than detail that is added. */
const ASYMMETRY = 0.8;
const LINE_REACH = 4;
const EROSION_REACH = 3;
const ACTIVITY_WEIGHT = 10;
/** These are for X, Y and blue. The lowest band's include the square of the scale that each channel is seen at. */
const SQUARE_WEIGHTS = {
  low: [29.2353797994 * 32.2217497012 ** 2, 0.844626970982 * 13.7697791434 ** 2, 0.703646627719 * 47.504615728 ** 2],
  middle: [2150, 10.6195433239, 16.2176043152],
  high: [0.8 * 400, 0.8 * 1.50815703118],
};

type Point = [across: number, down: number];

/** A line is given as its points on one side of the centre. It stands for its mirror images too. */
interface Lines {
  scale: number;
  halves: { points: Point[]; weight?: number }[];
}

// prettier-ignore
const DENSE_LINES: Lines = {
  scale: 0.39905817637 / 8.5,
  halves: [
    { points: [[1, 0], [2, 0], [3, 0], [4, 0]] },
    { points: [[1, 1], [2, 2], [3, 3]] },
    { points: [[1, 1], [2, 1], [3, 2]] },
    { points: [[1, 0], [2, 1], [3, 1], [4, 1]], weight: 2 },
  ],
};
// prettier-ignore
const SPARSE_LINES: Lines = {
  scale: 0.611612573796 / 8.5,
  halves: [
    { points: [[2, 0], [4, 0]] },
    { points: [[2, 2], [3, 3]] },
    { points: [[2, 1], [4, 1]] },
    { points: [[2, 1], [3, 2]] },
    { points: [[2, 1], [4, 2]] },
  ],
};

/** An error that runs along a line is easier to see than one that does not. Weights and saturations are for X and Y. */
const LINE_TERMS = [
  {
    band: 'highest',
    lines: DENSE_LINES,
    asymmetry: ASYMMETRY,
    weights: [173.5, 1.10039032555],
    saturations: [5, 71.7800275169],
  },
  {
    band: 'high',
    lines: SPARSE_LINES,
    asymmetry: Math.sqrt(ASYMMETRY),
    weights: [6923.99476109, 18.7237414387],
    saturations: [8051.15833247, 4498534.45232],
  },
  {
    band: 'middle',
    lines: SPARSE_LINES,
    asymmetry: 1,
    weights: [8246.75321353, 37.0819870399],
    saturations: [1009002.70582, 130262059.556],
  },
] as const;

const MIRRORS: ((point: Point) => Point)[] = [
  ([x, y]) => [x, y],
  ([x, y]) => [x, -y],
  ([x, y]) => [y, x],
  ([x, y]) => [y, -x],
];

/** Lays the lines out as `addLineErrors` reads them. A line along an axis or a diagonal has only two distinct images. */
function tableOf({ halves }: Lines, rowBytes: number): Int32Array {
  const words = halves.flatMap(({ points, weight = 1 }) => {
    const images = MIRRORS.map((mirror) => points.map(mirror).map(([x, y]) => Math.abs(y * rowBytes + 4 * x)));
    const distinct = new Map(images.map((offsets) => [offsets.join(), offsets])).values();
    const weightBits = new Int32Array(Float32Array.of(weight).buffer)[0]!;
    return [...distinct].flatMap((offsets) => [weightBits, offsets.length, ...offsets]);
  });
  return Int32Array.from(words);
}

export function distancesBetween(tile: Tile, a: Bands, b: Bands): Address {
  const { kernels, bytes, rowBytes, work } = tile;
  const [detail, low, errors] = tile.planes(3) as [Address, Address, Address];
  for (const { band, lines, asymmetry, weights, saturations } of LINE_TERMS) {
    using table = work.place(tableOf(lines, rowBytes));
    weights.forEach((weight, channel) => {
      work.checkStop();
      const plain = lines.scale * Math.sqrt(0.5 * weight * asymmetry);
      const ranged = lines.scale * Math.sqrt((0.33 * weight) / asymmetry);
      const planes = [a[band][channel]!, b[band][channel]!] as const;
      kernels.writeRelativeError(...planes, plain, ranged, saturations[channel]!, errors, bytes);
      tile.pad(errors, LINE_REACH, 0);
      kernels.addLineErrors(errors, table.address, table.address + table.bytes.length, detail, bytes);
    });
  }
  SQUARE_WEIGHTS.high.forEach((weight, channel) =>
    kernels.addSquaredError(a.high[channel]!, b.high[channel]!, weight * ASYMMETRY, weight / ASYMMETRY, detail, bytes),
  );
  for (const [band, total] of [
    ['middle', detail],
    ['low', low],
  ] as const)
    SQUARE_WEIGHTS[band].forEach((weight, channel) =>
      kernels.addSquaredError(a[band][channel]!, b[band][channel]!, weight, 0, total, bytes),
    );
  kernels.addSquaredError(a.activity, b.activity, ACTIVITY_WEIGHT, 0, detail, bytes);
  tile.pad(a.activity, EROSION_REACH, Infinity);
  kernels.maskErrors(detail, low, a.activity, rowBytes, bytes);
  return detail;
}
