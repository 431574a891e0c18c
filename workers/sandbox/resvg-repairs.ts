// Mends three faults of resvg 0.34, the newest that is published as WebAssembly, by writing over a few of its instructions.
// Offsets and numbers of locals are those that `wasm-objdump -d` shows for function 175, which draws a group.
import { createHash } from 'node:crypto';

const BUILD_SHA256 = '22bf6e9f9a100d972da0411a69c5ba504367fc1fa87b3b64e3f35e53926d2d70';
/** resvg calls this import only for arguments that it is never given, so it is free to stand for `feMorphology`. */
export const MORPHOLOGY_IMPORT = { name: '__wbindgen_string_get', index: 11 };
/** That import is given the address of these, each of 32 bits, and the address for its result. */
export const MORPHOLOGY_ARGUMENTS = ['pixels', 'width', 'height', 'columns', 'rows', 'dilates'] as const;

type Code = number[];

// prettier-ignore
const Op = {
  nop: 0x01, if: 0x04, br: 0x0c, brIf: 0x0d, call: 0x10, select: 0x1b, localGet: 0x20, localSet: 0x21, globalGet: 0x23,
  load: 0x28, store: 0x36, const: 0x41, lessThan: 0x48, greaterThan: 0x4a, add: 0x6a, sub: 0x6b, or: 0x72,
  shiftRight: 0x76, nearest: 0x90,
};
const NO_RESULT = 0x40;
const ALIGNED = 2;
const STACK_POINTER = [Op.globalGet, 0];

// Every operand here is under 128, and every constant under 64, so each takes one byte.
const get = (local: number): Code => [Op.localGet, local];
const set = (local: number, value: Code): Code => [...value, Op.localSet, local];
const constant = (value: number): Code => [Op.const, value];
const field = (local: number, offset: number): Code => [...get(local), Op.load, ALIGNED, offset];
const apply = (op: number, a: Code, b: Code): Code => [...a, ...b, op];
const min = (a: Code, b: Code): Code => [...a, ...b, ...apply(Op.lessThan, a, b), Op.select];
const max = (a: Code, b: Code): Code => [...a, ...b, ...apply(Op.greaterThan, a, b), Op.select];

/** The locals that hold a layer's edges, and those that take its place and size once it is cut. */
const LAYER_AXES = [
  { from: 17, to: 9, start: 53, length: 2, parentLength: field(3, 8), fourCanvases: field(1, 0) },
  { from: 12, to: 8, start: 54, length: 37, parentLength: field(3, 12), fourCanvases: field(1, 4) },
];
/** The locals of a filter's region as it was rounded, and those that take it. The layer's size is on the stack. */
const REGION_AXES = [
  { from: 9, extent: 18, start: 29, length: 18, layerLength: field(15, 96) },
  { from: 8, extent: 5, start: 30, length: 17, layerLength: field(15, 100) },
];
const MORPHOLOGY_LOCALS = { pixels: 20, width: 9, height: 8, columns: 33, rows: 52, dilates: 6, result: 42, spare: 2 };
const SPARE_LOCAL = 5;

/**
 * Cuts a layer to the one that it is drawn on, and leaves the function if nothing remains. A filter may move pixels, so
 * its layer has a margin of one canvas. resvg cut to a fixed box, which lost nested layers, and trapped outside it.
 */
function cutLayer(hasMargin: boolean, blocksToLeave: number): Code {
  const cuts = LAYER_AXES.flatMap(({ from, to, start, length, parentLength, fourCanvases }) => [
    ...set(SPARE_LOCAL, hasMargin ? apply(Op.shiftRight, fourCanvases, constant(2)) : constant(0)),
    ...set(start, max(get(from), apply(Op.sub, constant(0), get(SPARE_LOCAL)))),
    ...set(SPARE_LOCAL, apply(Op.add, parentLength, get(SPARE_LOCAL))),
    ...set(length, apply(Op.sub, min(get(to), get(SPARE_LOCAL)), get(start))),
  ]);
  const [isNarrow, isFlat] = LAYER_AXES.map(({ length }) => apply(Op.lessThan, get(length), constant(1)));
  return [...cuts, ...apply(Op.or, isNarrow!, isFlat!), Op.brIf, blocksToLeave];
}

/** Cuts a filter's region to its layer. resvg took the two to be the same, and trapped or shifted the result. */
function cutRegion(): Code {
  return REGION_AXES.flatMap(({ from, extent, start, length, layerLength }) => [
    ...set(start, max(get(from), constant(0))),
    ...set(length, apply(Op.add, get(from), get(extent))),
    ...set(length, apply(Op.sub, min(get(length), layerLength), get(start))),
    ...set(length, max(get(length), constant(1))),
  ]);
}

/** resvg's own reads a whole window for each pixel. This ends by entering the branch that copies the result back. */
function callMorphology(): Code {
  const { spare, result } = MORPHOLOGY_LOCALS;
  return [
    ...set(spare, apply(Op.sub, STACK_POINTER, constant(4 * MORPHOLOGY_ARGUMENTS.length))),
    ...MORPHOLOGY_ARGUMENTS.flatMap((name, at) => [
      ...get(spare),
      ...get(MORPHOLOGY_LOCALS[name]),
      Op.store,
      ALIGNED,
      4 * at,
    ]),
    ...[...get(spare), ...get(result), Op.call, MORPHOLOGY_IMPORT.index],
    ...[...constant(1), Op.if, NO_RESULT],
  ];
}

const REPAIRS: [from: number, to: number, code: Code][] = [
  [0x10f924, 0x10f9bb, [...cutLayer(false, 7), Op.br, 2]],
  [0x10fbb0, 0x10fc47, cutLayer(true, 5)],
  [0x10ff17, 0x10ffb0, cutRegion()],
  // Browsers round a radius to the nearest pixel, and resvg rounded it up.
  [0x1129fb, 0x1129fc, [Op.nearest]],
  [0x112a6d, 0x112a6e, [Op.nearest]],
  [0x112b39, 0x112ba2, callMorphology()],
];

export function repair(wasm: Buffer): Buffer {
  if (createHash('sha256').update(wasm).digest('hex') !== BUILD_SHA256)
    throw new Error('This is not the build of resvg that the repairs were made for');
  for (const [from, to, code] of REPAIRS) wasm.subarray(from, to).fill(Op.nop).set(code);
  return wasm;
}
