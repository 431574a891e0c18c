// The block structure of GIF87a and GIF89a.
import { isDamage, malformed, truncated } from '../../../../errors.js';
import type { Problem } from '../../../../problem.js';
import { Budget } from '../../../bytes/budget.js';
import type { ByteReader } from '../../../bytes/byte-reader.js';
import type { Span } from '../../../bytes/span.js';
import { area, type Size } from '../../../geometry.js';
import type { Payload, Placement } from '../../../header/image-info.js';
import type { Warn } from '../../../warnings.js';

export const Block = { extension: 0x21, image: 0x2c, trailer: 0x3b } as const;
export const Extension = { comment: 0xfe, plainText: 0x01, graphicControl: 0xf9, application: 0xff } as const;
export const XMP_APPLICATION = 'XMP DataXMP';
const XMP_TRAILER_BYTES = 258;
/** Browsers play a delay of 10 ms or less as this. */
export const DEFAULT_DELAY_MS = 100;
// A 100 MiB file has 411,000 full sub-blocks.
const MAX_SUB_BLOCKS = 600_000;
const MAX_BLOCKS = 25_000;
const MAX_PROFILE_SUB_BLOCKS = 4096;

export interface GifImage extends Placement {
  interlaced: boolean;
  localPalette?: Span;
  transparentIndex?: number;
  /** The data is the LZW minimum code size, followed by sub-blocks. */
  data: Span;
}

export interface GifStructure {
  version: string;
  canvas: Size;
  globalPalette?: Span;
  images: GifImage[];
  loop: number;
  icc?: Payload;
  xmp?: Payload;
  hasComments?: boolean;
  defect?: Problem;
}

type Control = Pick<GifImage, 'delayMs' | 'dispose' | 'transparentIndex'>;
const NO_CONTROL: Control = { delayMs: DEFAULT_DELAY_MS, dispose: 'keep' };

function readPalette(file: ByteReader, flags: number): Span | undefined {
  return flags & 0x80 ? file.span(3 * (2 << (flags & 7))) : undefined;
}

function parseControl(body: ByteReader): Control {
  const flags = body.u8();
  const delayMs = body.u16() * 10;
  const index = body.u8();
  const disposal = (flags >> 2) & 7;
  return {
    delayMs: delayMs <= 10 ? DEFAULT_DELAY_MS : delayMs,
    // Some old encoders write 4 for "restore to previous", and browsers follow them.
    dispose: disposal === 2 ? 'clear' : disposal === 3 || disposal === 4 ? 'restore' : 'keep',
    transparentIndex: flags & 1 ? index : undefined,
  };
}

class GifParser {
  private readonly blocks = new Budget('GIF blocks', MAX_BLOCKS);
  private readonly subBlocks = new Budget('GIF sub-blocks', MAX_SUB_BLOCKS);
  private control: Control | undefined;

  constructor(
    private readonly file: ByteReader,
    private readonly structure: GifStructure,
    private readonly warn: Warn,
  ) {}

  readBlocks(): void {
    const { file, structure } = this;
    while (file.remaining > 0) {
      this.blocks.spend();
      const introducer = file.u8();
      if (introducer === Block.trailer) return;
      if (introducer === Block.image) this.readImage();
      else if (introducer === Block.extension) this.readExtension();
      else if (introducer === 0) this.warn('bytes_skipped');
      else if (structure.images.length > 0 && !this.control) return this.warn('bytes_skipped');
      else throw malformed('the GIF has a block of an unknown kind');
    }
    if (structure.images.length === 0 || this.control) throw truncated("it ends before a GIF frame's pixels");
    this.warn('end_marker_missing');
  }

  private skipSubBlocks(collected?: Span[]): void {
    for (let size = this.file.u8(); size > 0; size = this.file.u8()) {
      this.subBlocks.spend();
      if (collected && collected.length < MAX_PROFILE_SUB_BLOCKS) collected.push(this.file.span(size));
      else this.file.skip(size);
    }
  }

  private readImage(): void {
    const { file } = this;
    const rect = { left: file.u16(), top: file.u16(), width: file.u16(), height: file.u16() };
    const flags = file.u8();
    // An empty image may come with no palette and no data at all.
    const isBare = area(rect) === 0 && file.remaining === 1 && file.peekU8() === Block.trailer;
    const localPalette = isBare ? undefined : readPalette(file, flags);
    const data = { offset: file.offset, length: isBare ? 0 : file.remaining };
    const { delayMs, dispose, transparentIndex } = this.control ?? NO_CONTROL;
    const interlaced = (flags & 0x40) !== 0;
    this.structure.images.push({
      rect,
      delayMs,
      dispose,
      transparentIndex,
      blend: true,
      interlaced,
      localPalette,
      data,
    });
    this.control = undefined;
    if (isBare) return;
    file.skip(1); // LZW minimum code size
    this.skipSubBlocks();
    data.length = file.offset - data.offset;
  }

  private readExtension(): void {
    const { file, structure } = this;
    const label = file.u8();
    const first = file.window(file.u8());
    if (first.length === 0) return;
    const application = label === Extension.application ? first.latin1(first.length) : undefined;
    const start = file.offset;
    const rest: Span[] = [];
    if (label === Extension.graphicControl) this.control = parseControl(first);
    else if (label === Extension.comment) structure.hasComments = true;
    else if (label === Extension.plainText) this.control = undefined;
    else if ((application === 'NETSCAPE2.0' || application === 'ANIMEXTS1.0') && file.startsWith('\x03\x01')) {
      // The field counts repeats after the first play.
      const repeats = file.skip(2).u16();
      structure.loop = repeats === 0 ? 0 : repeats + 1;
    }
    this.skipSubBlocks(application === 'ICCRGBG1012' ? rest : undefined);
    if (rest.length > 0) structure.icc ??= { spans: rest };
    // XMP is stored raw, with a trailer that leads any sub-block walk to the terminator.
    const xmpLength = file.offset - start - XMP_TRAILER_BYTES;
    if (application === XMP_APPLICATION && xmpLength > 0)
      structure.xmp ??= { spans: [{ offset: start, length: xmpLength }] };
  }
}

export function parseGif(source: ByteReader, warn: Warn): GifStructure {
  const file = source.fork('little');
  const version = file.skip(3).latin1(3);
  const canvas = { width: file.u16(), height: file.u16() };
  const flags = file.u8();
  file.skip(2); // background colour index, which browsers ignore; pixel aspect ratio
  const structure: GifStructure = { version, canvas, globalPalette: readPalette(file, flags), images: [], loop: 1 };
  try {
    new GifParser(file, structure, warn).readBlocks();
  } catch (error) {
    if (!isDamage(error)) throw error;
    structure.defect = error.problem;
  }
  const first = structure.images[0]?.rect;
  if (first && area(first) > 0) {
    canvas.width = Math.max(canvas.width, first.left + first.width);
    canvas.height = Math.max(canvas.height, first.top + first.height);
  }
  return structure;
}
