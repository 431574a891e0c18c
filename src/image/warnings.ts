interface WarningKind {
  detail: string;
  /** The file breaks its format's rules, so `integrity=strict` refuses it. */
  damage?: true;
  /** So common and harmless that only `integrity=strict` hears of it. */
  quiet?: true;
}

const KINDS = {
  bytes_skipped: { detail: 'Stray bytes in the file were skipped.', damage: true },
  end_marker_missing: { detail: 'The file has all its pixels but no end marker.', damage: true, quiet: true },
  end_cut_short: { detail: 'The file is cut short, but only in its very last bytes.', damage: true },
  header_repaired: { detail: 'A header holds a wrong value that decoders ignore.', damage: true, quiet: true },
  metadata_damaged: { detail: 'Some metadata is damaged.', damage: true },
  profile_ignored: { detail: 'The colour profile is broken or does not fit the image.', damage: true },
  pixels_recovered: { detail: 'Pixel data is damaged; the output holds what could be read.', damage: true },
  first_frame_only: { detail: 'The file holds more frames or pages; only the first is used.' },
  frames_dropped: { detail: 'Frames past maxFrames were left out.' },
  tone_mapped: { detail: 'The HDR picture was tone-mapped to standard range.' },
  color_converted: { detail: 'The colour space could not be kept, and was converted to sRGB.' },
  depth_reduced: { detail: 'The output format holds fewer bits a sample than the source.' },
  gain_map_dropped: { detail: 'The gain map could not be kept.' },
  search_cut_short: {
    detail: 'The deadline ended the search: the result meets what was asked, but a closer one may exist.',
  },
  embedded_preview: { detail: "The picture is the camera's own JPEG preview; the RAW sensor data is not read." },
  content_dropped: { detail: 'Some of the drawing is outside the file, damaged or not supported, and is not drawn.' },
  glyphs_missing: { detail: 'No font here has some of the characters in the drawing.' },
  option_ignored: { detail: 'A field named an option, but a stored image takes its options from its preset.' },
  metadata_dropped: { detail: 'Some metadata that was asked for could not be kept.' },
} as const satisfies Record<string, WarningKind>;

export type WarningCode = keyof typeof KINDS;
export type Warn = (code: WarningCode) => void;

export const WARNINGS: Record<WarningCode, WarningKind> = KINDS;

/** The codes that a client is told about, each once. */
export function reportable(codes: Iterable<WarningCode>): WarningCode[] {
  return [...new Set(codes)].filter((code) => !WARNINGS[code].quiet);
}
