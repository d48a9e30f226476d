// Ties a peer's process to this one.

/** Also when the harness ends this process for taking too long. */
export function killAtExit(child) {
  process.on('exit', () => child.kill('SIGKILL'));
  process.on('SIGTERM', () => process.exit(1));
}
