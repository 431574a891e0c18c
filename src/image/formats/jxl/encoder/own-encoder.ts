// Our own lossy encoder. `usesOwnEncoder` says which requests it takes.
import { concatBytes } from '../../../bytes/span.js';
import { changesOf } from '../../../codec/changes.js';
import type { EncodeSettings, OutputImage } from '../../../codec/codec.js';
import { wholeOf, type Rect } from '../../../geometry.js';
import type { Workspace } from '../../../kernels/workspace.js';
import { frameOf, hasAlpha, type Frame } from '../../../raster/raster.js';
import { storesChanges, toolsOf } from '../efforts.js';
import type { JxlOptions } from '../options.js';
import { encodingOf, lightOf, type SourceColor } from './color.js';
import { partsOfFrame, type CodedFrame } from './frame-header.js';
import { encodeFrame, type FrameJob } from './frame.js';
import { BLOCK_SIDE } from '../grid.js';
import { GroupCoder } from './group.js';
import { imageHeaderOf, type ImageFields } from './image-header.js';

/** jxl-oxide smooths a frame of one row wrongly. */
const ROWS_FOR_GABORISH = 2;

function* picturesOf(work: Workspace, image: OutputImage, onlyChanges: boolean): Generator<[Frame, Rect]> {
  const leastRows = Math.min(image.height, ROWS_FOR_GABORISH);
  if (onlyChanges)
    for (const { pixels, rect } of changesOf(work, image, BLOCK_SIDE, leastRows)) yield [frameOf(pixels), rect];
  else for (const frame of image.frames) yield [frame, wholeOf(image)];
}

/** `bitDepth` is what the file states, which the samples may exceed. */
export function encodeOwn(
  image: OutputImage,
  { color, bitDepth }: { color: SourceColor; bitDepth: ImageFields['bitDepth'] },
  { quality, options }: EncodeSettings<JxlOptions>,
  job: FrameJob,
): Uint8Array {
  const tools = toolsOf(options, quality);
  tools.gaborish &&= image.height >= ROWS_FOR_GABORISH;
  const isGray = image.channels < 3;
  const isAnimated = image.delaysMs.length > 1;
  const fields: ImageFields = {
    ...wholeOf(image),
    bitDepth,
    isGray,
    hasAlpha: hasAlpha(image),
    color: encodingOf(color),
    loop: isAnimated ? image.loop : undefined,
  };
  const isKept = isAnimated && storesChanges(tools);
  using coder = new GroupCoder(job.work, { tools, light: lightOf(color, image.sample, isGray), bitDepth });
  const parts = [imageHeaderOf(fields)];
  // A damaged source may end early, so a frame's header waits until it is known whether another follows.
  let waiting: CodedFrame[] = [];
  let index = -1;
  const flush = (isLast: boolean): void => {
    const timing = { delayMs: image.delaysMs[index++] ?? 0, isLast, isKept };
    for (const frame of waiting) parts.push(concatBytes(partsOfFrame(frame, fields, timing)));
  };
  for (const [pixels, rect] of picturesOf(job.work, image, isKept)) {
    flush(false);
    waiting = encodeFrame(pixels, rect, coder, job);
  }
  flush(true);
  return concatBytes(parts);
}
