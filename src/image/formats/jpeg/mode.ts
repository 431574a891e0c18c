import type { ImageInfo } from '../../header/image-info.js';
import type { ChromaSampling } from '../descriptor.js';
import type { JpegOptions } from './options.js';

/** From this quality up, halved chroma is what would show most. */
const FULL_CHROMA_QUALITY = 90;
const FULL_CHROMA_DISTANCE = 1;

/** The `jpeg.` options with every default decided. */
export interface JpegMode {
  effort: number;
  color: 'gray' | 'ycbcr' | 'xyb';
  subsampling: '444' | '422' | '440' | '420';
  /** Whether the encoder may change `subsampling` once it has seen the picture. */
  choosesSubsampling: boolean;
  progressive: boolean;
  standardTables: boolean;
  restartInterval: number;
  distance?: number;
  customTables?: number[][];
  tableCount: number;
  maxStep: number;
  sharpChroma: boolean;
  deringing: boolean;
}

export function jpegModeOf(options: JpegOptions, channels: number, quality: number): JpegMode {
  const effort = options['jpeg.effort'];
  const distance = options['jpeg.distance'];
  const asked = options['jpeg.subsampling'];
  const color = options['jpeg.color'] ?? (channels === 1 ? 'gray' : 'ycbcr');
  const sharpChroma = options['jpeg.sharpChroma'] && color === 'ycbcr';
  const isFine =
    effort > 0 && (distance === undefined ? quality >= FULL_CHROMA_QUALITY : distance <= FULL_CHROMA_DISTANCE);
  const standardTables = options['jpeg.huffman'] === 'standard';
  return {
    effort,
    color,
    subsampling: color === 'gray' ? '444' : (asked ?? (color === 'ycbcr' && isFine && !sharpChroma ? '444' : '420')),
    choosesSubsampling: effort === 2 && color === 'ycbcr' && !asked && !sharpChroma,
    progressive: options['jpeg.progressive'] ?? (effort > 0 && !standardTables),
    standardTables,
    restartInterval: options['jpeg.restart'],
    distance,
    customTables: options['jpeg.customTables'],
    tableCount: color === 'gray' ? 1 : (options['jpeg.tables'] ?? (effort === 0 ? 2 : 3)),
    maxStep: options['jpeg.forceBaseline'] ? 255 : 32_767,
    sharpChroma,
    deringing: options['jpeg.deringing'],
  };
}

export function samplingOf({ subsampling }: Pick<JpegMode, 'subsampling'>): ChromaSampling {
  return {
    across: subsampling === '422' || subsampling === '420' ? 2 : 1,
    down: subsampling === '440' || subsampling === '420' ? 2 : 1,
  };
}

/** libjpeg gets more out of a damaged file than our decoder does, so it takes those that are to be recovered. */
export function usesOwnDecoder({ cost }: ImageInfo, isRecovering: boolean): boolean {
  return !!cost.usesOwnDecoder && !isRecovering;
}
