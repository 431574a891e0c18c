#!/usr/bin/env bash
# Builds the Dockerfile with buildah and runs the result with podman, hardened as in the compose file: alone, and then
# with its codec process in a second container that has no network. It keeps its images in a folder of its own.
# With --local-base, for a machine that reaches no image registry, mmdebstrap makes a stand-in for the base image.
set -euo pipefail
cd "$(dirname "$0")/.."
port=${PORT:-8391}
scratch=$(mktemp -d)
storage=(--root "$scratch/images" --runroot "$scratch/run")
buildah() { command buildah "${storage[@]}" "$@"; }
podman() { command podman "${storage[@]}" --tmpdir "$scratch/podman" "$@"; }
clean_up() {
  podman rm --all --force --time 0 >/dev/null || true
  umount "$scratch/images/overlay" 2>/dev/null || true
  rm -rf "$scratch"
}
trap clean_up EXIT

make_base() {
  local name root=$scratch/base container
  name=$(sed -n 's/^FROM \([^ ]*\)$/\1/p' Dockerfile)
  [[ $name =~ ^node:([0-9]+)-([a-z]+)-slim$ ]]
  mmdebstrap --quiet --variant=essential --include=libstdc++6,libatomic1,mount "${BASH_REMATCH[2]}" "$root"
  npm install --prefix "$scratch/node" --no-audit --no-fund --silent \
    "node-linux-$(node -p process.arch)@${BASH_REMATCH[1]}" npm@11
  mkdir -p "$root/usr/local/lib/node_modules"
  cp "$scratch"/node/node_modules/node-linux-*/bin/node "$root/usr/local/bin"
  cp -a "$scratch/node/node_modules/npm" "$root/usr/local/lib/node_modules"
  ln -s ../lib/node_modules/npm/bin/npm-cli.js "$root/usr/local/bin/npm"
  container=$(buildah from scratch)
  buildah config --env PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$container"
  # npm in the image must trust what it trusts here.
  if [ -f "${NODE_EXTRA_CA_CERTS:-}" ]; then
    cp "$NODE_EXTRA_CA_CERTS" "$root/etc/extra-ca.pem"
    buildah config --env NODE_EXTRA_CA_CERTS=/etc/extra-ca.pem "$container"
  fi
  buildah add --quiet "$container" "$root" / >/dev/null
  buildah commit --quiet "$container" "$name" >/dev/null
}

start() {
  local name=$1
  shift
  # podman's own ulimits are higher than some hosts allow.
  podman run --detach --name "$name" --read-only --read-only-tmpfs=false --cap-drop ALL \
    --security-opt no-new-privileges --memory 2g --pids-limit 512 --ulimit nofile=4096 --ulimit nproc=4096 \
    "$@" >/dev/null
}

start_service() {
  start service --network host --env HOST=127.0.0.1 --env "PORT=$port" --volume images:/app/data "$@" pixelgate
}

# Takes a picture through an upload, a native encode and libvips, and prints what confines the codec process.
try_service() {
  local url=http://127.0.0.1:$port picture=docs/playground.webp rendition
  curl --fail --silent --retry 60 --retry-delay 1 --retry-all-errors "$url/readyz" >/dev/null
  podman healthcheck run service
  rendition=$(curl --fail --silent --data-binary "@$picture" "$url/v1/images" |
    node -p 'JSON.parse(fs.readFileSync(0)).renditions.large.url')
  curl --fail --silent --output /dev/null "$url$rendition"
  for format in avif gif; do
    curl --fail --silent --output /dev/null --data-binary "@$picture" "$url/v1/transcode?format=$format&width=300"
  done
  curl --fail --silent "$url/v1/formats" | node -p 'JSON.stringify(JSON.parse(fs.readFileSync(0)).codec)'
}

stop() {
  podman stop --time 20 "$1" >/dev/null
  [ "$(podman inspect --format '{{.State.ExitCode}}' "$1")" = 0 ]
  podman rm "$1" >/dev/null
}

if [ "${1:-}" = --local-base ]; then make_base; fi
buildah build --format docker --network host --tag pixelgate . >&2

echo 'With the codec process as a child:'
start_service
try_service
stop service

echo 'With the codec process in a container of its own, before and after that is killed:'
socket=(--env PIXELGATE_CODEC_SOCKET=/run/pixelgate/codec.sock --volume socket:/run/pixelgate)
start codec --network none --no-healthcheck "${socket[@]}" pixelgate node bin/pixelgate.cjs codec
start_service "${socket[@]}"
try_service
podman kill codec >/dev/null
podman wait codec >/dev/null
podman start codec >/dev/null
try_service
stop service
stop codec
echo 'The image works.'
