// The commands that start Node in confinement, from the strongest to the one that works everywhere.
import { existsSync } from 'node:fs';
import { sep } from 'node:path';
import type { Confinement } from '../protocol/requests.js';

/** Node itself and sharp link against what is here. */
const SYSTEM_PATHS = ['/lib', '/lib64', '/usr/lib', '/usr/lib64', '/usr/local/lib', '/usr/share/nodejs'];
const TOOL_PATH = '/usr/bin:/bin:/usr/sbin:/sbin';
/** The kernel kills the process when its parent ends, even if it is stopped or taken over. */
const TIED_TO_PARENT = ['setpriv', '--no-new-privs', '--pdeathsig', 'KILL'];

/**
 * Builds a root that holds only the paths before `--`, read-only, and runs the command after it. It is built over /sys,
 * which always exists and holds none of them.
 */
const BUILD_ROOT = `set -e
mount -n -t tmpfs -o mode=755,size=64k none /sys
while [ "$1" != -- ]; do
  [ -d "$1" ] || { mkdir -p "/sys\${1%/*}"; : > "/sys$1"; }
  mount -n --rbind -o ro,nosuid,nodev,X-mount.mkdir "$1" "/sys$1"
  shift
done
shift
mount -n -o remount,bind,ro /sys
exec "$@"`;

export interface Launcher {
  confinement: Confinement[];
  command: string[];
  env: Record<string, string>;
}

function withoutNested(paths: string[]): string[] {
  return [...new Set(paths)].filter((path) => !paths.some((other) => path.startsWith(other + sep)));
}

function permissionFlags(readable: string[]): string[] {
  return [
    process.allowedNodeEnvironmentFlags.has('--permission') ? '--permission' : '--experimental-permission',
    '--allow-worker',
    '--allow-addons',
    ...readable.map((path) => `--allow-fs-read=${path}`),
    '--no-warnings',
    ...process.execArgv.filter((flag) => flag === '--enable-source-maps'),
  ];
}

/** `paths` are what the process may read, and `variables` are the process's whole environment. Each command replaces itself with Node, so the child is Node. */
export function launchersFor(nodeArguments: string[], paths: string[], variables: Record<string, string>): Launcher[] {
  const readable = withoutNested(paths);
  const node = [process.execPath, ...permissionFlags(readable), ...nodeArguments];
  const plain: Launcher = { confinement: ['permissions'], command: node, env: variables };
  if (process.platform !== 'linux') return [plain];

  const env = { PATH: TOOL_PATH };
  const cleared = ['env', '-i', ...Object.entries(variables).map(([name, value]) => `${name}=${value}`)];
  const visible = withoutNested([...SYSTEM_PATHS.filter((path) => existsSync(path)), process.execPath, ...readable]);
  const namespaces = [...TIED_TO_PARENT, 'unshare', '--user', '--net', '--ipc'];
  const inOwnRoot = [...namespaces, '--mount', '--map-root-user', 'sh', '-c', BUILD_ROOT, 'sh', ...visible, '--'];
  // In a second user namespace, which maps no user, Node keeps none of the capabilities that built the root.
  const enterRoot = ['unshare', '--user', '--root=/sys'];
  const isolated: Confinement[] = ['permissions', 'user-namespace', 'network-namespace'];
  return [
    { confinement: [...isolated, 'mount-namespace'], command: [...inOwnRoot, ...cleared, ...enterRoot, ...node], env },
    { confinement: isolated, command: [...namespaces, ...cleared, ...node], env },
    { confinement: ['permissions'], command: [...TIED_TO_PARENT, ...cleared, ...node], env },
    plain,
  ];
}
