// An AssemblyScript transform that inlines every helper: functions that a kernel file does not export, and all of
// `assembly/shared/`. Writing @inline on each would do the same, but is not TypeScript that ESLint and Prettier can read.
import { CommonFlags, Node, NodeKind } from 'assemblyscript';

export default class InlineKernelHelpers {
  /** No kernel uses the first KiB of memory, so small constants may be folded into the offsets of loads and stores. */
  afterCompile() {
    this.binaryen.setLowMemoryUnused(true);
  }

  afterParse({ sources }) {
    for (const { statements, internalPath, isLibrary } of sources) {
      for (const node of isLibrary ? [] : statements) {
        const isHelper =
          node.kind === NodeKind.FunctionDeclaration &&
          (!node.is(CommonFlags.Export) || internalPath.includes('/shared/'));
        if (isHelper)
          node.decorators = [
            Node.createDecorator(Node.createIdentifierExpression('inline', node.range), null, node.range),
          ];
      }
    }
  }
}
