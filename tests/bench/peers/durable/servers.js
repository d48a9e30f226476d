// Starts either server as a process of its own, on a free port of loopback.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { killAtExit } from '../child.js';
import { importPeer } from '../install.js';

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

export const SERVERS = {
  keyloom: (dir) => serve(process.execPath, [pathOf('../../ask/http-server.js'), dir], process.env),
  async workerd(dir) {
    const { default: binary } = (await importPeer('workerd')).default;
    const options = ['--experimental', '--control-fd=1', `--directory-path=disk=${dir}`];
    // Only variables of the environment turn its tracing on, so it gets none.
    return serve(binary, ['serve', ...options, pathOf('workerd.capnp')], {});
  },
};

/** The first line of the server's output must be JSON that holds its port. */
async function serve(command, args, env) {
  const child = spawn(command, args, { env, stdio: ['ignore', 'pipe', 2] });
  const closed = once(child, 'close');
  killAtExit(child);
  for await (const line of createInterface(child.stdout)) {
    return { port: JSON.parse(line).port, kill: () => (child.kill('SIGKILL'), closed) };
  }
  throw new Error(`${command} ended before it listened.`);
}
