// ICC profiles, written byte by byte.
import { be16, be32, bytes, insert, segment } from './build.js';

export const fixed = (...values) => be32(...values.map((value) => Math.round(value * 65536)));

export function profile(space, tags) {
  let offset =
    132 + 12 * (tags = [...Object.entries(tags), ['wtpt', bytes('XYZ ', be32(0), fixed(0.9642, 1, 0.8249))]]).length;
  const table = tags.map(([name, data]) => bytes(name, be32((offset += data.length) - data.length, data.length)));
  const header = bytes(
    be32(offset, 0, 0x02100000),
    `mntr${space}XYZ `,
    Buffer.alloc(12),
    'acsp',
    Buffer.alloc(28),
    fixed(0.9642, 1, 0.8249),
    Buffer.alloc(48),
  );
  return bytes(header, be32(tags.length), ...table, ...tags.map(([, data]) => data));
}
const gamma = (value) => bytes('curv', be32(0, 1), be16(Math.round(value * 256), 0));
const xyz = (...values) => bytes('XYZ ', be32(0), fixed(...values));
const COLORANTS = [
  [0.60974, 0.31111, 0.01947],
  [0.20528, 0.62567, 0.06087],
  [0.14919, 0.06322, 0.74457],
];
export const ADOBE_RGB_TAGS = Object.fromEntries(
  COLORANTS.flatMap((colorant, i) => [
    [`${'rgb'[i]}XYZ`, xyz(...colorant)],
    [`${'rgb'[i]}TRC`, gamma(2.2)],
  ]),
);
export const ADOBE_RGB = profile('RGB ', ADOBE_RGB_TAGS);
export const LINEAR_GRAY = profile('GRAY', { kTRC: gamma(1) });
// The same colorants in linear light, as the eight corners of a table.
const corners = Array.from({ length: 8 }, (_, corner) =>
  [0, 1, 2].map((c) =>
    Math.round(32768 * COLORANTS.reduce((sum, colorant, i) => sum + colorant[c] * ((corner >> (2 - i)) & 1), 0)),
  ),
);
const ramps = be16(0, 0xffff, 0, 0xffff, 0, 0xffff);
export const TABLE_RGB = profile('RGB ', {
  A2B0: bytes(
    'mft2',
    be32(0),
    [3, 3, 2, 0],
    fixed(1, 0, 0, 0, 1, 0, 0, 0, 1),
    be16(2, 2),
    ramps,
    be16(...corners.flat()),
    ramps,
  ),
});

export const withProfile = (jpeg, icc) => insert(jpeg, 2, segment(0xe2, 'ICC_PROFILE\0', [1, 1], icc));
