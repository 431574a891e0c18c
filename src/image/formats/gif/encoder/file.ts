// Writes the blocks of a GIF around its coded frames.
import { ByteWriter } from '../../../bytes/byte-writer.js';
import { concatBytes } from '../../../bytes/span.js';
import type { OutputImage } from '../../../codec/codec.js';
import { TRANSPARENT } from '../lzw.js';
import { Block, Extension } from '../parser/blocks.js';
import type { GifFrame } from './frames.js';

const HAS_PALETTE = 0x80;
const EIGHT_BITS_A_CHANNEL = 0x70;
const Disposal = { keep: 1, clear: 2 } as const;
const LOOP_APPLICATION = 'NETSCAPE2.0';

/** Gives the flags that announce a palette, and its entries, whose number must be a power of two. */
function paletteOf(colors: number[]): { flags: number; entries: Uint8Array } {
  if (colors.length === 0) return { flags: 0, entries: new Uint8Array(0) };
  const bits = Math.max(1, Math.ceil(Math.log2(colors.length)));
  const entries = new Uint8Array(3 << bits);
  colors.forEach((color, index) => entries.set([color, color >> 8, color >> 16], 3 * index));
  return { flags: HAS_PALETTE | (bits - 1), entries };
}

function frameHeader({ rect, colors, isGlobal, isCleared }: GifFrame, delayMs: number): Uint8Array {
  const transparentIndex = colors.indexOf(TRANSPARENT);
  const control = (Disposal[isCleared ? 'clear' : 'keep'] << 2) | Number(transparentIndex >= 0);
  const { flags, entries } = paletteOf(isGlobal ? [] : colors);
  const out = new ByteWriter('little').bytes([Block.extension, Extension.graphicControl, 4, control]);
  out.u16(delayMs / 10).bytes([Math.max(0, transparentIndex), 0, Block.image]);
  return out.u16(rect.left).u16(rect.top).u16(rect.width).u16(rect.height).u8(flags).bytes(entries).finish();
}

/** The image's delays are whole hundredths of a second. */
export function gifFile(image: OutputImage, globalColors: number[], frames: GifFrame[]): Uint8Array {
  const isAnimated = frames.length > 1;
  const { flags, entries } = paletteOf(globalColors);
  const header = new ByteWriter('little').latin1('GIF89a').u16(image.width).u16(image.height);
  header.bytes([flags | EIGHT_BITS_A_CHANNEL, 0, 0]).bytes(entries);
  if (isAnimated && image.loop !== 1) {
    header.bytes([Block.extension, Extension.application, LOOP_APPLICATION.length]).latin1(LOOP_APPLICATION);
    // The field counts repeats after the first play.
    header
      .bytes([3, 1])
      .u16(Math.max(0, image.loop - 1))
      .u8(0);
  }
  return concatBytes([
    header.finish(),
    ...frames.flatMap((frame, index) => [frameHeader(frame, isAnimated ? image.delaysMs[index]! : 0), frame.data]),
    Uint8Array.of(Block.trailer),
  ]);
}
