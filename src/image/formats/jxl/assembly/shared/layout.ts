// The memory that the JPEG XL kernels share with `encoder/`.
//
// A plane is floats, ROW_BYTES a row, and is named by the address of a group's first pixel. A picture is three planes,
// X, Y and B. Everything else lists the channels as blocks do: Y, X and B.
// A varblock is the area of one transform, listed as a u32: its column and row in blocks, and its kind, a byte each.
// Its spectrum has a float for each pixel. A DCT's has the horizontal frequency as the slower index.

export const ROW_BYTES: usize = 4 * 272;
export const PLANE_BYTES: usize = 272 * ROW_BYTES;
export const GROUP_BLOCKS: usize = 32;
export const MAX_SPECTRUM_BYTES: usize = 4 * 64 * 64;
const KIND_BYTES: usize = 64;

export function planeOf(picture: usize, channel: usize): usize {
  return picture + PLANE_BYTES * (channel < 2 ? channel ^ 1 : channel);
}

export function columnOf(varblock: u32): usize {
  return varblock & 0xff;
}

export function rowOf(varblock: u32): usize {
  return (varblock >> 8) & 0xff;
}

export function pixelsOf(picture: usize, varblock: u32): usize {
  return picture + 8 * (ROW_BYTES * rowOf(varblock) + 4 * columnOf(varblock));
}

/** A tile is eight blocks a side. */
export function tileOf(varblock: u32): usize {
  return 4 * (rowOf(varblock) >> 3) + (columnOf(varblock) >> 3);
}

/** `kinds` has a record of u32 for each kind. The functions below read its fields. */
export function kindOf(kinds: usize, varblock: u32): usize {
  return kinds + KIND_BYTES * <usize>(varblock >> 16);
}

export function widthOf(kind: usize): usize {
  return load<u32>(kind);
}

export function heightOf(kind: usize): usize {
  return load<u32>(kind, 4);
}

export function spectrumBytesOf(kind: usize): usize {
  return 4 * widthOf(kind) * heightOf(kind);
}

/** This numbers the order of coefficients that it uses. */
export function orderOf(kind: usize): u32 {
  return load<u32>(kind, 8);
}

/** A transform that is not a plain DCT has a matrix of 64 by 64 for each way, the forward one first. Others have 0. */
export function matricesOf(kind: usize): usize {
  return load<u32>(kind, 12);
}

/** Entry `half + i` is 1 / (2 cos((i + 1/2) pi / (2 half))), for halves of 8, 16 and 32. */
export function secantsOf(kind: usize): usize {
  return load<u32>(kind, 16);
}

/** These two are three spectra each. They are 0 at the lowest frequencies, which the means stand for. */
export function weightsOf(kind: usize): usize {
  return load<u32>(kind, 20);
}

export function stepsOf(kind: usize): usize {
  return load<u32>(kind, 24);
}

/** This is one spectrum, with 1 at the highest frequency of either direction. */
export function frequenciesOf(kind: usize): usize {
  return load<u32>(kind, 28);
}

/** This gives, as u16, each place's position in the standard's order. */
export function positionsOf(kind: usize): usize {
  return load<u32>(kind, 32);
}

/** This is the reverse of `positionsOf`. */
export function placesOf(kind: usize): usize {
  return load<u32>(kind, 36);
}
