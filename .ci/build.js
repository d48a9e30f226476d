// Compiles the package into an empty dist/, so that no output of a deleted source file is left behind.
import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const CLIENT = 'runtime/observe/client';
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
rmSync('dist', { recursive: true, force: true });
for (const project of ['tsconfig.build.json', CLIENT]) {
  const { status } = spawnSync(process.execPath, [tsc, '-p', project], { stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}
cpSync(CLIENT, `dist/${CLIENT}`, { recursive: true, filter: (path) => !/\.(ts|json)$/.test(path) });
chmodSync('dist/runtime/cli/bin.js', 0o755);
writeFileSync('dist/.built', '');
