// The exports of this format's `assembly/`, where each is described.
import type { Address } from '../../kernels/kernels.js';

type PlanesToRgb = (luma: Address, blue: Address, red: Address, to: Address, pixels: number, formulas: Address) => void;

declare module '../../kernels/kernels.js' {
  interface Kernels {
    bytePlanesToRgb: PlanesToRgb;
    floatPlanesToRgb: PlanesToRgb;
  }
}
