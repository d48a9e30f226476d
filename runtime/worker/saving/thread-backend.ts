/** Opens a thread's backend on disk. LMDB is loaded only then. */
import type { ThreadSetup } from '../../protocol/messages.js';
import type { Backend, KeptFiles } from '../../state/backend.js';
import type { KeyedState } from '../../state/keyed-state.js';
import type { ThreadServices } from '../thread-services.js';

export async function openBackend(
  services: ThreadServices,
  lmdb: NonNullable<ThreadSetup['lmdb']>,
  states: readonly KeyedState[],
  kept: KeptFiles | undefined,
): Promise<Backend> {
  const { setup, driver } = services;
  const { openLmdbBackend } = await driver.io(import('../../state/lmdb/lmdb-backend.js'));
  return openLmdbBackend({
    ...lmdb,
    thread: setup.thread,
    layout: layoutOf(services, states),
    kept,
    io: driver.io,
    wake: driver.wake,
    warn: (message) => driver.tellHost({ kind: 'warning', message }),
    fail: (error) => services.fail(error, true),
  });
}

/** The classes count, as a load refuses a value whose class is gone, and kept rows are not read until they are used. */
function layoutOf({ setup, participant }: ThreadServices, states: readonly KeyedState[]): string {
  const { thread, layout, seed } = setup;
  const actors = states.map(({ actor, columns }) => [
    actor,
    columns.map(({ name, spec }) => [name, spec.stateKind, spec.version, spec.ttl]),
  ]);
  const classes = Object.keys(participant.graph.classes).sort();
  return JSON.stringify([thread, layout.threads, layout.keyGroups, seed, actors, classes]);
}
