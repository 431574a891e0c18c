// IPv6, IPv4 and both. Servers here listen on every address, so each runs in a network namespace that has only loopback.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { BlockList, isIPv6 } from 'node:net';
import { join } from 'node:path';
import { load } from 'js-yaml';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT, BIN, startServer } from '../support/server.js';
import { needs, run } from '../support/tools.js';

const read = (name) => readFileSync(join(ROOT, name), 'utf8');
const HOST = /^ENV HOST=(.*)$/m.exec(read('Dockerfile'))[1];
/** A kernel that was booted without IPv6 refuses the socket itself, which no namespace can imitate. */
const NO_IPV6_SOCKETS = `data:text/javascript,${encodeURIComponent(`
  import { Server } from 'node:net';
  const { listen } = Server.prototype;
  Server.prototype.listen = function (options) {
    if (!options.host.includes(':')) return listen.call(this, options);
    process.nextTick(() => this.emit('error', Object.assign(new Error(), { code: 'EAFNOSUPPORT' })));
  };`)}`;

test.for([
  ['both families', 'true', [], ['127.0.0.1', '::1']],
  ['IPv6 alone', 'ip address del 127.0.0.1/8 dev lo', [], ['::1']],
  ['no IPv6', 'echo 1 > /proc/sys/net/ipv6/conf/lo/disable_ipv6', ['--import', NO_IPV6_SOCKETS], ['127.0.0.1']],
])("with %s, the image's HOST serves and its health check passes", async ([, setUp, flags, addresses], context) => {
  needs(context, 'unshare', 'nsenter', 'ip', '/proc/sys/net/ipv6');
  if (run('unshare --map-root-user --net true').status !== 0) needs(context, 'user namespaces');
  const script = `PATH=$PATH:/usr/sbin; ip link set lo up && ${setUp} && exec "$@"`;
  const isolated = ['unshare', '--map-root-user', '--net', 'sh', '-c', script, 'sh'];
  const command = [...isolated, process.execPath, ...flags, BIN, 'serve'];
  const server = await startServer({ HOST, API_KEYS: 'key', NATIVE_ENCODERS: false }, { command });
  onTestFinished(() => server.stop());
  const inside = ['--target', server.child.pid, '--user', '--net', '--preserve-credentials', process.execPath];
  const isHealthyAt = (host) =>
    spawnSync('nsenter', [...inside, join(ROOT, 'bin/healthcheck.cjs')], {
      env: { ...process.env, HOST: host, PORT: server.port },
    }).status === 0;
  expect([HOST, '127.0.0.1', '::1'].filter(isHealthyAt)).toEqual([HOST, ...addresses]);
});

/** This only reads the policy. Nothing is sent to any of these addresses. */
function policyAllows(address, port) {
  const familyOf = (text) => (isIPv6(text) ? 'ipv6' : 'ipv4');
  const covers = (cidr) => {
    const [start, length] = cidr.split('/');
    const list = new BlockList();
    list.addSubnet(start, Number(length), familyOf(start));
    return familyOf(start) === familyOf(address) && list.check(address, familyOf(address));
  };
  return load(read('deploy/kubernetes/network-policy.yaml')).spec.egress.some(
    ({ to, ports }) =>
      ports.some((allowed) => allowed.port === port) &&
      to.some(({ ipBlock }) => ipBlock && covers(ipBlock.cidr) && !ipBlock.except?.some(covers)),
  );
}

test('the network policy treats IPv6, and IPv4 through NAT64, as it treats IPv4', () => {
  for (const address of ['203.0.113.7', '2001:db8::7', '64:ff9b::203.0.113.7'])
    expect(policyAllows(address, 443), address).toBe(true);
  const privateIpv4 = ['10.255.0.1', '100.127.0.1', '169.254.0.1', '172.31.0.1', '192.168.255.1'];
  for (const address of [...privateIpv4, ...privateIpv4.map((ip) => `64:ff9b::${ip}`), 'fd00::1', 'fe80::1', '2002::1'])
    expect(policyAllows(address, 443), address).toBe(false);
  for (const address of ['10.96.0.10', 'fd00:10:96::a']) expect(policyAllows(address, 53), address).toBe(true);
});
