// Resolves an item into the tree of coded pictures that it is made from, checking each against its own stream.
import { malformed, quote, truncated, unsupported } from '../../../../errors.js';
import { Budget } from '../../../bytes/budget.js';
import { ByteReader } from '../../../bytes/byte-reader.js';
import { concatBytes, totalLength, type Span } from '../../../bytes/span.js';
import { area, formatSize, orientSize, sameSize, type Size } from '../../../geometry.js';
import { findBox } from '../../../header/boxes.js';
import { windowOn } from '../../../header/metadata-summary.js';
import { sourcesOf, targetsOf, type Item } from './items.js';
import { auxiliaryRole, declaredSize, transformOf, type Transform } from './properties.js';
import { StreamReader, type StreamHeader } from './video/stream-reader.js';

const MAX_PICTURES = 2_500;
const MAX_DEPTH = 4;
const MAX_GATHERED_BYTES = 16 * 1024 * 1024;
/** Codecs pad a picture to whole blocks, of at most this side. */
const BLOCK_PADDING = 64;
const CODINGS = { hvc1: ['hevc', 'hvcC'], avc1: ['h264', 'avcC'], av01: ['av1', 'av1C'] } as const;

interface PictureBase extends Size, Transform {
  item: Item;
  alpha?: Picture;
  premultiplied: boolean;
}

export interface CodedPicture extends PictureBase {
  kind: 'coded';
  config: Span;
  stream: StreamHeader;
}

export interface GridPicture extends PictureBase {
  kind: 'grid';
  columns: number;
  inputs: Picture[];
}

export interface OverlayPicture extends PictureBase {
  kind: 'overlay';
  /** The background is RGBA, with 16 bits for each channel. */
  fill: number[];
  offsets: { left: number; top: number }[];
  inputs: Picture[];
}

interface IdentityPicture extends PictureBase {
  kind: 'identity';
  inputs: [Picture];
}

/** `width` and `height` are as stored, before the picture's own crop and orientation. */
export type Picture = CodedPicture | GridPicture | OverlayPicture | IdentityPicture;

type Content<P> = P extends Picture ? Omit<P, Exclude<keyof PictureBase, keyof Size>> : never;

export function shownSize(picture: Picture): Size {
  return orientSize(picture.crop, picture.orientation);
}

export function inputsOf(picture: Picture): Picture[] {
  return picture.kind === 'coded' ? [] : picture.inputs;
}

export function hasAlpha(picture: Picture): boolean {
  return !!picture.alpha || (picture.kind !== 'overlay' && inputsOf(picture).some(hasAlpha));
}

/** The first coded picture, which speaks for the colour and depth of all. */
export function firstCoded(picture: Picture): CodedPicture {
  return picture.kind === 'coded' ? picture : firstCoded(picture.inputs[0]!);
}

function checkStream(claimed: Size, stream: StreamHeader): void {
  const exceeds = (size: Size, slack: number): boolean =>
    size.width > claimed.width + slack || size.height > claimed.height + slack;
  // Subsampled chroma forces an even size, so an odd picture may be shown one pixel larger than claimed.
  const isPadded = stream.width <= BLOCK_PADDING || stream.height <= BLOCK_PADDING;
  if (exceeds(stream, isPadded ? BLOCK_PADDING : 1) || exceeds(stream.coded, BLOCK_PADDING)) {
    throw malformed(`the container claims ${formatSize(claimed)} but its stream codes ${formatSize(stream.coded)}`);
  }
  if (stream.width < claimed.width || stream.height < claimed.height) {
    throw malformed(`the container claims ${formatSize(claimed)} but its stream holds only ${formatSize(stream)}`);
  }
}

export class PictureResolver {
  /** Whether any pixel data passes the end of the file. */
  isCut = false;
  private readonly pictures = new Budget('HEIF tiles and layers', MAX_PICTURES);
  private readonly gathered = new Budget('bytes in HEIF items of several extents', MAX_GATHERED_BYTES);
  private readonly streams = new StreamReader();
  private lastHeader: StreamHeader | undefined;

  constructor(private readonly file: ByteReader) {}

  resolve(item: Item, depth = 0, isAlpha = false): Picture {
    this.pictures.spend(1 + ((item.properties.length + item.referrers.length) >> 4));
    if (depth > MAX_DEPTH) throw malformed('its HEIF images are nested too deeply, or in a loop');
    if (item.opaque) throw unsupported('A HEIF image that is encrypted or stored outside the file');
    // A tone-map item's first input is the picture to show.
    if (item.type === 'tmap') return this.resolveInputs(item, depth, isAlpha, 1)[0]!;
    const content = this.resolveContent(item, depth, isAlpha);
    if (area(content) === 0) throw malformed('a HEIF image has no size');
    const alphaItem = isAlpha ? undefined : sourcesOf(item, 'auxl').find((source) => auxiliaryRole(source) === 'alpha');
    const alpha = alphaItem && this.resolve(alphaItem, depth + 1, true);
    const { crop, orientation } = transformOf(item, content);
    const premultiplied = !!alpha && targetsOf(item, 'prem').length > 0;
    return Object.assign(content, { item, alpha, premultiplied, crop, orientation });
  }

  private resolveInputs(item: Item, depth: number, isAlpha: boolean, most = Infinity): Picture[] {
    const inputs = targetsOf(item, 'dimg').slice(0, most);
    if (inputs.length === 0) throw malformed('a derived HEIF image has no inputs');
    return inputs.map((input) => this.resolve(input, depth + 1, isAlpha));
  }

  private resolveContent(item: Item, depth: number, isAlpha: boolean): Content<Picture> {
    if (item.type === 'grid') return this.resolveGrid(item, this.resolveInputs(item, depth, isAlpha));
    if (item.type === 'iovl') return this.resolveOverlay(item, this.resolveInputs(item, depth, isAlpha));
    if (item.type !== 'iden') return this.resolveCoded(item);
    const input = this.resolveInputs(item, depth, isAlpha, 1)[0]!;
    return { kind: 'identity', ...shownSize(input), inputs: [input] };
  }

  private resolveCoded(item: Item): Content<CodedPicture> {
    if (!Object.hasOwn(CODINGS, item.type)) throw unsupported(`A HEIF image of type ${quote(item.type)}`);
    if (targetsOf(item, 'pred').length > 0) throw unsupported('A HEIF image that is predicted from another');
    const [coding, configType] = CODINGS[item.type as keyof typeof CODINGS];
    const config = findBox(item.properties, configType);
    const claimed = declaredSize(item);
    if (!config || !claimed) throw malformed('a HEIF image lacks its size or its codec configuration');
    const data = this.dataOf(item);
    // A tile that is cut off is never decoded, and is described by the one before it.
    const { header = data ? undefined : this.lastHeader, others } = this.streams.read(coding, config, data);
    this.lastHeader = header;
    if (!header)
      throw this.isCut ? truncated('it ends before the pixel data') : malformed('a stream has no sequence header');
    for (const stream of [header, ...others]) checkStream(claimed, stream);
    return { kind: 'coded', width: claimed.width, height: claimed.height, config: config.span(), stream: header };
  }

  private resolveGrid(item: Item, tiles: Picture[]): Content<GridPicture> {
    const data = this.requireData(item);
    const fieldBytes = data.skip(1).u8() & 1 ? 4 : 2;
    const rows = data.u8() + 1;
    const columns = data.u8() + 1;
    const width = data.uint(fieldBytes);
    const height = data.uint(fieldBytes);
    const tile = shownSize(tiles[0]!);
    if (tiles.length !== rows * columns || !tiles.every((other) => sameSize(shownSize(other), tile))) {
      throw malformed('the tiles of a HEIF grid are too few, too many, or of unequal size');
    }
    if (tile.width * columns < width || tile.height * rows < height)
      throw malformed('the tiles do not cover the HEIF grid');
    return { kind: 'grid', width, height, columns, inputs: tiles };
  }

  private resolveOverlay(item: Item, layers: Picture[]): Content<OverlayPicture> {
    const data = this.requireData(item);
    const isWide = (data.skip(1).u8() & 1) === 1;
    const fill = [data.u16(), data.u16(), data.u16(), data.u16()];
    const [width, height] = isWide ? [data.u32(), data.u32()] : [data.u16(), data.u16()];
    const offsets = layers.map(() =>
      isWide ? { left: data.i32(), top: data.i32() } : { left: data.i16(), top: data.i16() },
    );
    return { kind: 'overlay', width, height, fill, offsets, inputs: layers };
  }

  private requireData(item: Item): ByteReader {
    const data = this.dataOf(item);
    if (!data) throw truncated('it ends before the layout of a HEIF image');
    return data;
  }

  /** Gives an item's bytes, or undefined if they pass the end of the file. */
  private dataOf({ extents }: Item): ByteReader | undefined {
    if (extents.length === 0) throw malformed('a HEIF image has no data');
    if (extents.some(({ offset, length }) => offset + length > this.file.length)) {
      this.isCut = true;
      return undefined;
    }
    if (extents.length === 1) return windowOn(this.file, extents[0]!);
    this.gathered.spend(totalLength(extents) + 1024 * extents.length);
    return ByteReader.of(concatBytes(extents.map((extent) => windowOn(this.file, extent).bytes()))).window();
  }
}
