/**
 * The optional peer dependency, or an error that says how to get it.
 *
 * The connector uses its connections, with TLS and SASL, and its single requests. It does not use its `Consumer`, which
 * must join a group, nor its `Producer`, which retries within a transaction.
 */
import { createRequire } from 'node:module';
import { KeyloomError } from '../../../actors/checks/errors.js';

const PEER = '@platformatic/kafka';
const INSTALL = `Install it with: npm install ${PEER}@1`;

export const client = load();

/** With `require`, because a static import fails before any of our code runs, and CommonJS cannot wait for a dynamic one. */
function load(): typeof import('@platformatic/kafka') {
  const require = createRequire(import.meta.url);
  try {
    require.resolve(PEER);
  } catch {
    throw new KeyloomError('MISSING_PEER', `keyloom/kafka needs the package ${PEER}, which is missing. ${INSTALL}`);
  }
  return require(PEER);
}
