#!/usr/bin/env bash
# Installs the packed package with pnpm, with and without its global store, and with Yarn's Plug'n'Play. Under each, the
# library must convert an SVG with sharp, and read a header that is long enough to need its thread.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
npm pack --silent --pack-destination "$scratch" >/dev/null
mv "$scratch"/*.tgz "$scratch/pixelgate.tgz"
npm install --prefix "$scratch/tools" --no-audit --no-fund --silent pnpm @yarnpkg/cli-dist
export PATH="$scratch/tools/node_modules/.bin:$PATH"
# pnpm leaves its global store off in CI, and Yarn then refuses to write a lock file.
unset CI

new_project() {
  echo "$1:"
  cd "$(mktemp -d "$scratch/app-XXXX")"
  echo '{"type": "module", "dependencies": {"pixelgate": "file:../pixelgate.tgz"}}' >package.json
  echo PIXELGATE_EXTRA_FORMATS=svg >.env
  cat >use.js <<'END'
import { transcode } from 'pixelgate';
import { signUrl } from 'pixelgate/sign';

process.on('warning', ({ code }) => code === 'PIXELGATE_NO_SHARP' && process.exit(1));
const svg = '<svg xmlns="http://www.w3.org/2000/svg" width="40" height="20"><text y="15">Hello</text></svg>';
const { bytes } = await transcode(Buffer.from(svg), { format: 'gif' });
const comment = Buffer.concat([Buffer.from([0x21, 0xfe]), Buffer.alloc(1_000_000, 1), Buffer.from([0, 0x3b])]);
const { format } = await transcode(Buffer.concat([bytes.subarray(0, -1), comment]), { format: 'avif' });
console.log(format, signUrl('/v1/render/a', 'key'));
END
}

for store in project global; do
  new_project "pnpm $(pnpm --version), with a $store store"
  printf 'virtualStoreType: %s\nstoreDir: %s\n' "$store" "$scratch/pnpm" >pnpm-workspace.yaml
  pnpm install --silent
  realpath node_modules/pixelgate
  node --env-file=.env use.js
done

new_project "Yarn $(yarn --version), Plug'n'Play"
printf 'globalFolder: %s\nenableTelemetry: false\nnpmRegistryServer: %s\n' "$scratch/yarn" "$(npm config get registry)" >.yarnrc.yml
touch yarn.lock
yarn install >/dev/null
yarn node --env-file=.env use.js
echo 'The installers work.'
