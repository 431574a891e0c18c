// A valid HEVC picture of random syntax, for the tools that x265 never uses: tiles, PCM, dependent slice segments, and
// filters that change from slice to slice.
import { BitWriter } from '../../../dist/src/image/bytes/bit-writer.js';
import { seededRandom } from '../pictures.js';
import { CabacWriter, initialContexts } from './cabac-writer.js';
import { RandomBlocks } from './random-blocks.js';
import { chooseSettings, parameterSets, sliceSegment } from './random-headers.js';

/** Yields the coding tree blocks in the order of their coding, each with its place in its tile. */
function* blocksOf({ tileWidths, tileHeights }) {
  for (let top = 0, down = 0; down < tileHeights.length; top += tileHeights[down++]) {
    for (let left = 0, across = 0; across < tileWidths.length; left += tileWidths[across++]) {
      for (let y = 0; y < tileHeights[down]; y++)
        for (let x = 0; x < tileWidths[across]; x++) yield { column: left + x, row: top + y, x, y };
    }
  }
}

/** Gives the picture's NAL units. `overrides` fixes some of the settings. */
export function randomPicture(seed, overrides = {}) {
  const random = seededRandom(seed);
  const dice = {
    chance: (share) => random() < share,
    between: (least, most) => least + Math.floor(random() * (most - least + 1)),
  };
  const s = chooseSettings(dice, overrides);
  const { units, deblocks } = parameterSets(s, dice);
  const cabac = new CabacWriter();
  const writer = new RandomBlocks(s, dice, cabac);
  const blocks = [...blocksOf(s)];
  const startsTile = ({ x, y }) => x + y === 0;
  const startsSubstream = (block) => startsTile(block) || (s.wavefronts && block.x === 0);
  // A slice or a segment that begins inside a tile, or a wavefront row, must end there.
  const mustEnd = (first, next) => (startsTile(next) ? !startsTile(first) : startsSubstream(next) && first.x > 0);
  let slice;
  let segment;
  let saved;
  blocks.forEach((block, index) => {
    const x = block.column << s.log2Ctb;
    const y = block.row << s.log2Ctb;
    if (!segment) {
      const isDependent = index > 0 && s.dependent && !slice.mustEnd && dice.chance(0.5);
      if (!isDependent) {
        const [lumaSao, chromaSao] = [true, s.chroma > 0].map((isThere) => isThere && s.sao && dice.chance(0.8));
        slice = { first: block, qp: dice.between(22, 44), lumaSao, chromaSao, deblocks };
        cabac.contexts = initialContexts(slice.qp);
        writer.depths.clear();
      }
      segment = { first: block, address: block.row * s.columns + block.column, slice, isDependent, substreams: [] };
    }
    if (startsTile(block)) writer.depths.clear();
    const hasAboveRight = writer.depthAt(x + (1 << s.log2Ctb), y - 1) >= 0;
    if (startsSubstream(block)) cabac.contexts = hasAboveRight ? [...saved] : initialContexts(slice.qp);
    if (startsSubstream(block) || segment.first === block) cabac.start(new BitWriter());
    writer.offsets(x, y, slice);
    writer.tree(x, y, s.log2Ctb, 0);
    if (block.x === 1) saved = [...cabac.contexts];

    const next = blocks[index + 1];
    slice.mustEnd = !next || mustEnd(slice.first, next);
    // A slice that spans tiles holds whole ones.
    slice.spansTiles ||= startsTile(block) && block !== slice.first;
    const mayEnd = !slice.spansTiles || !next || startsTile(next);
    const ends = slice.mustEnd || mustEnd(segment.first, next) || (mayEnd && dice.chance(s.cuts ?? 0.15));
    cabac.terminate(ends);
    if (!ends && startsSubstream(next)) cabac.terminate(true);
    if (ends || startsSubstream(next)) segment.substreams.push(cabac.bits.finish());
    if (!ends) return;
    units.push(sliceSegment(s, segment, dice));
    segment = undefined;
  });
  return { units, settings: s };
}

/** Gives a picture that the vector loops do not take: each pair of depths comes up, with some of the range extensions. */
export function generalPicture(seed) {
  const [bitDepth, chromaDepth] = [seed % 9, Math.floor(seed / 9) % 9].map((extra) => 8 + extra);
  const chroma = seed % 4;
  const tools = { unsmoothed: seed % 5 === 0, chromaOffsets: chroma === 0 ? 0 : seed % 7 };
  return randomPicture(seed, { bitDepth, chromaDepth: chroma === 0 ? bitDepth : chromaDepth, chroma, ...tools });
}
