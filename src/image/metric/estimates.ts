/** zensim's fits from its raw distance to other metrics. */
export function estimatesFrom(distance: number): { ssimulacra2: number; dssim: number; butteraugli: number } {
  return {
    ssimulacra2: 100 - 19.04 * distance ** 0.598,
    dssim: 0.000922 * distance ** 1.224,
    butteraugli: 2.365 * distance ** 0.613,
  };
}
