// Installs the peers' package when it is missing or stale. Nothing else in the project needs it.
import { execSync } from 'node:child_process';
import { statSync } from 'node:fs';

export async function importPeer(name) {
  if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
    // No peer needs its install script, and npm itself is asked for no audit.
    execSync('npm ci --ignore-scripts --no-audit --no-fund', { cwd: new URL('.', import.meta.url), stdio: [0, 2, 2] });
  }
  return import(name);
}

/** Of a path in the peers' folder, or 0 if there is no such file. */
export function changedAt(path) {
  return statSync(new URL(path, import.meta.url), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}
