// For `npm run test:cli`. These tests start many processes, and need bash and util-linux's `script` for a terminal.
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: { include: ['tests/cli/processes.ts', 'tests/cli/full-heap.ts'], testTimeout: 180_000, maxConcurrency: 3 },
});
