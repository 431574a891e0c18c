import type { Span } from '../../../bytes/span.js';
import type { Orientation } from '../../../geometry.js';
import type { GammaSpace, MetadataInfo } from '../../../header/image-info.js';

/** A camera writes at most a handful. */
export const MAX_PREVIEWS = 16;

/** What a RAW file says beside its sensor data. Whatever it leaves open is taken from the preview itself. */
export interface RawContainer {
  kind: string;
  /** These may be JPEGs. They are not checked, and may pass the end of the file. */
  previews: Span[];
  orientation?: Orientation;
  metadata?: MetadataInfo;
  space?: GammaSpace;
}
