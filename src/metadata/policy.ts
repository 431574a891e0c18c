/** The policies that keep something. `copyright` and `safe` are allow-lists, so an unknown field is never kept. */
export type Policy = 'copyright' | 'safe' | 'all';

/** For one kind of metadata, unpacked. */
export const MAX_METADATA_BYTES = 512 * 1024;
