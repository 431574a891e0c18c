import { intersect, wholeOf, type Rect } from '../../geometry.js';
import { mapRows } from '../../raster/convert.js';
import { pixelBytes, rowAddress, rowBytes, SAMPLE_BYTES, type Frame } from '../../raster/raster.js';
import type { Step, StepContext } from './step.js';

/** `frame` holds the part `rect` of the output. */
function mark(frame: Frame, rect: Rect, { plan, watermark, job: { work } }: StepContext): Frame {
  const { placed } = plan.watermark!;
  const { left, top, width, height } = intersect(placed, rect);
  const opacity = plan.options['watermark.opacity'] ?? 1;
  let y = rect.top;
  // The frame's own strips may be shared with other renditions, so each row is copied first.
  return mapRows(work, frame, {}, (from, to) => {
    work.bytes.copyWithin(to, from, from + rowBytes(frame));
    if (width > 0 && y >= top && y < top + height)
      work.kernels.blendMark(
        rowAddress(watermark!, y - placed.top) + (left - placed.left) * pixelBytes(watermark!),
        to + (left - rect.left) * pixelBytes(frame),
        width,
        frame.channels,
        SAMPLE_BYTES[frame.sample],
        opacity,
      );
    y++;
  });
}

export const addWatermark: Step = {
  appliesTo: ({ watermark }) => !!watermark,
  run: (frame, context) => mark(frame, wholeOf(frame), context),
  runOnUpdate: ({ changed, read }, _input, context) => ({ changed, read: (rect) => mark(read(rect), rect, context) }),
  runOnPlanes: null,
};
