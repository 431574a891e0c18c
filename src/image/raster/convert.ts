// Steps that change what a pixel is made of, but not where it is.
import type { Kernels } from '../kernels/kernels.js';
import type { Workspace } from '../kernels/workspace.js';
import {
  allocateStrip,
  hasAlpha,
  makeFrame,
  rowAddress,
  rowsOf,
  SAMPLE_BYTES,
  shapeOf,
  type Frame,
  type PixelFormat,
  type SampleType,
} from './raster.js';

/** A colour is red, green, blue and alpha, each from 0 to 1. */
export type Color = [number, number, number, number];

type RowWriter = (from: number, to: number) => void;

export function sampleConverter(work: Workspace, from: SampleType, to: SampleType): Kernels['u8ToF32'] {
  const { kernels, bytes } = work;
  if (from === to)
    return (source, target, count) => void bytes.copyWithin(target, source, source + count * SAMPLE_BYTES[to]);
  if (from === 'u8') return to === 'u16' ? kernels.u8ToU16 : kernels.u8ToF32;
  if (from === 'u16') return to === 'u8' ? kernels.u16ToU8 : kernels.u16ToF32;
  return to === 'u8' ? kernels.f32ToU8 : kernels.f32ToU16;
}

/** A new frame whose every row `write` makes from the same row of `frame`. */
export function mapRows(work: Workspace, frame: Frame, format: Partial<PixelFormat>, write: RowWriter): Frame {
  const shape = shapeOf(frame, format);
  return makeFrame(shape, function* () {
    using output = allocateStrip(work, shape);
    for (const strip of frame.strips) {
      for (let top = 0; top < strip.height; top += output.height) {
        const rows = Math.min(output.height, strip.height - top);
        for (let y = 0; y < rows; y++) write(rowAddress(strip, top + y), rowAddress(output, y));
        yield rowsOf(output, 0, rows);
      }
    }
  });
}

export function withSample(work: Workspace, frame: Frame, sample: SampleType): Frame {
  if (frame.sample === sample) return frame;
  const convert = sampleConverter(work, frame.sample, sample);
  return mapRows(work, frame, { sample }, (from, to) => convert(from, to, frame.width * frame.channels));
}

/** Adds or drops channels. Colour becomes grey by its first channel, so it must be grey already. */
export function withChannels(work: Workspace, frame: Frame, channels: number): Frame {
  if (frame.channels === channels) return frame;
  const sampleBytes = SAMPLE_BYTES[frame.sample];
  return mapRows(work, frame, { channels }, (from, to) =>
    work.kernels.remapChannels(from, to, frame.width, frame.channels, channels, sampleBytes),
  );
}

export function withFormat(work: Workspace, frame: Frame, { channels, sample }: PixelFormat): Frame {
  return withChannels(work, withSample(work, frame, sample), channels);
}

/** A float copy of the frame, with `change` applied to each row in place. */
export function mapFloatRows(work: Workspace, frame: Frame, change: (row: number) => void): Frame {
  const convert = sampleConverter(work, frame.sample, 'f32');
  return mapRows(work, frame, { sample: 'f32' }, (from, to) => {
    convert(from, to, frame.width * frame.channels);
    change(to);
  });
}

export function unpremultiply(work: Workspace, frame: Frame): Frame {
  const straight = mapFloatRows(work, frame, (row) => work.kernels.unpremultiply(row, frame.width, frame.channels));
  return withSample(work, straight, frame.sample);
}

/** Puts the frame on an opaque ground. Its alpha channel stays, and is opaque. */
export function flatten(work: Workspace, frame: Frame, [red, green, blue]: Color): Frame {
  if (!hasAlpha(frame)) return frame;
  const source = red === green && green === blue ? frame : withChannels(work, frame, 4);
  return mapFloatRows(work, source, (row) =>
    work.kernels.flatten(row, source.width, source.channels, red, green, blue),
  );
}
