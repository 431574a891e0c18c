// The image's health check. It asks /readyz at HOST, or on both loopback addresses if HOST stands for every address.
const { get } = require('node:http');

const host = process.env.HOST?.trim() || '127.0.0.1';
const port = process.env.PORT?.trim() || 8080;
const hosts = { '::': ['::1', '127.0.0.1'], '0.0.0.0': ['127.0.0.1'] }[host] ?? [host];

const ask = (host) =>
  new Promise((resolve, reject) => {
    const settle = ({ statusCode }) => (statusCode === 200 ? resolve() : reject(new Error(`status ${statusCode}`)));
    get({ host, port, path: '/readyz' }, settle).on('error', reject);
  });

Promise.any(hosts.map(ask)).then(
  () => process.exit(0),
  ({ errors }) => {
    console.error(errors.map(({ message }) => message).join('\n'));
    process.exit(1);
  },
);
