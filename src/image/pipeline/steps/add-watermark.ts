import { mapRows } from '../../raster/convert.js';
import { pixelBytes, rowAddress, rowBytes, SAMPLE_BYTES } from '../../raster/raster.js';
import type { Step } from './step.js';

export const addWatermark: Step = {
  appliesTo: ({ watermark }) => !!watermark,
  run(frame, { plan, watermark, job: { work } }) {
    const { left, top, width, height } = plan.watermark!.placed;
    const opacity = plan.options['watermark.opacity'] ?? 1;
    let y = -top;
    // The frame's own strips may be shared with other renditions, so each row is copied first.
    return mapRows(work, frame, {}, (from, to) => {
      work.bytes.copyWithin(to, from, from + rowBytes(frame));
      if (y >= 0 && y < height)
        work.kernels.blendMark(
          rowAddress(watermark!, y),
          to + left * pixelBytes(frame),
          width,
          frame.channels,
          SAMPLE_BYTES[frame.sample],
          opacity,
        );
      y++;
    });
  },
  runOnPlanes: null,
};
