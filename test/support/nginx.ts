import { readFileSync, writeFileSync } from 'node:fs';
import { closeAfterTest, start, untilItWorks } from './processes.ts';

const ADDRESS = '127.0.0.1:8480';

/** A real nginx with the configuration that we ship, and `more` lines in it. Returns the gateway's URL through it. */
export async function startNginx({ folder }, origin, more = '') {
  const shipped = readFileSync('docker/nginx.conf', 'utf8');
  const location = shipped.replace('http://127.0.0.1:8420/;', () => `${origin}/; ${more}`);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${folder}/nginx;`,
  );
  writeFileSync(
    `${folder}/nginx.conf`,
    `daemon off; master_process off; pid ${folder}/nginx.pid; events {}
    http { access_log off; ${temporary.join(' ')} server { listen ${ADDRESS}; ${location} } }`,
  );
  closeAfterTest(
    start('nginx', ['-e', 'stderr', '-c', `${folder}/nginx.conf`], { PATH: `${process.env.PATH}:/usr/sbin` }),
  );
  const base = `http://${ADDRESS}/pipeglass/`;
  await untilItWorks('nginx', () => fetch(`${base}healthz`));
  return base;
}
