// For `npm run test:package`. It packs the package and installs it in a new project, which takes about a minute.
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: { include: ['tests/package/installed.ts'], testTimeout: 180_000, hookTimeout: 300_000 },
});
