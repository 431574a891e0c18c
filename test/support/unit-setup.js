// Unit tests run from source. All that they need to be built is the kernels.
import { buildKernels } from '../../scripts/build-kernels.js';

export function setup(project) {
  buildKernels();
  project.onTestsRerun(buildKernels);
}
