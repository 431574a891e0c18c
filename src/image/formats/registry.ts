export const INPUT_FORMATS = ['jpeg', 'png', 'gif', 'webp', 'avif', 'heic', 'jxl', 'qoi', 'bmp', 'tiff'] as const;
export const OUTPUT_FORMATS = ['jpeg', 'png', 'gif', 'webp', 'avif', 'jxl', 'qoi'] as const;

export type InputFormat = (typeof INPUT_FORMATS)[number];
export type OutputFormat = (typeof OUTPUT_FORMATS)[number];

export function mimeOf(format: InputFormat): string {
  return `image/${format}`;
}

export function extensionOf(format: OutputFormat): string {
  return format === 'jpeg' ? 'jpg' : format;
}

/** What Pixelgate can write in a format. */
export interface OutputTraits {
  maxSide: number;
  maxBitDepth: number;
  alpha: boolean;
  /** Stores grey as one channel. */
  gray: boolean;
  animation: boolean;
  lossless: boolean;
  /** Absent where `quality` has no meaning. */
  defaultQuality?: number;
  /** Carries a colour space other than sRGB. */
  wideGamut: boolean;
  /** Carries PQ and HLG. */
  hdr: boolean;
  /** The kinds of metadata that it has a place of its own for. */
  metadata: readonly ('exif' | 'xmp' | 'iptc' | 'texts' | 'resolution')[];
}

// prettier-ignore
export const OUTPUT_TRAITS: Record<OutputFormat, OutputTraits> = {
  jpeg: { maxSide: 65500, maxBitDepth: 8, alpha: false, gray: true, animation: false, lossless: false, defaultQuality: 80, wideGamut: true, hdr: false, metadata: ['exif', 'xmp', 'iptc', 'resolution'] },
  png: { maxSide: 1_000_000, maxBitDepth: 16, alpha: true, gray: true, animation: true, lossless: true, wideGamut: true, hdr: true, metadata: ['exif', 'xmp', 'iptc', 'texts', 'resolution'] },
  gif: { maxSide: 65535, maxBitDepth: 8, alpha: true, gray: false, animation: true, lossless: false, wideGamut: false, hdr: false, metadata: ['xmp'] },
  webp: { maxSide: 16383, maxBitDepth: 8, alpha: true, gray: false, animation: true, lossless: true, defaultQuality: 84, wideGamut: true, hdr: false, metadata: ['exif', 'xmp'] },
  avif: { maxSide: 16384, maxBitDepth: 12, alpha: true, gray: false, animation: false, lossless: true, defaultQuality: 68, wideGamut: true, hdr: true, metadata: ['exif', 'xmp'] },
  jxl: { maxSide: 1_000_000, maxBitDepth: 16, alpha: true, gray: true, animation: true, lossless: true, defaultQuality: 80, wideGamut: true, hdr: true, metadata: ['exif', 'xmp'] },
  qoi: { maxSide: 1_000_000, maxBitDepth: 8, alpha: true, gray: false, animation: false, lossless: true, wideGamut: false, hdr: false, metadata: [] },
};

export const ANIMATED_INPUT_FORMATS: readonly InputFormat[] = ['png', 'gif', 'webp', 'jxl'];
export const BROWSER_FORMATS: readonly OutputFormat[] = ['jpeg', 'png', 'gif', 'webp', 'avif'];
