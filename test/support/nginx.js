// A real nginx on a free loopback port, as one process that keeps all its files in the sandbox.
import { mkdtempSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { freePort } from '../../dist/services/launcher/private-servers.js';
import { until } from './harness.js';

const accepts = (port) =>
  new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => (socket.destroy(), resolve(true)));
    socket.on('error', () => resolve(false));
  });

/** `server` is the inside of a server block, and `http` goes before it. The access log is in the Combined format. */
export async function nginxServer(box, server, { http = '', env } = {}) {
  const port = await freePort();
  const folder = mkdtempSync(join(box.folder, 'nginx-'));
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];
  const config = `
    daemon off;
    master_process off;
    pid nginx.pid;
    events {}
    http {
      access_log access.log combined;
      ${temporary.map((name) => `${name}_temp_path ${name};`).join('\n')}
      ${http}
      server { listen 127.0.0.1:${port}; ${server} }
    }`;
  const nginx = box.spawn('nginx', ['-p', folder, '-e', 'stderr', '-c', box.file(`${port}.conf`, config)], {
    env,
  });
  box.own({ close: () => (nginx.child.kill(), nginx.ended) });
  await until('nginx listens', () => {
    if (nginx.child.exitCode !== null) throw new Error(`nginx did not start: ${nginx.stderr}`);
    return accepts(port);
  });
  return { url: `http://127.0.0.1:${port}`, accessLog: join(folder, 'access.log'), pid: nginx.child.pid };
}
