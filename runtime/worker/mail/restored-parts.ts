/** Parts that were in flight at a checkpoint are open windows, and the app of today takes them over on the same terms. */
import type { ActorSpec } from '../../../actors/actor.js';
import { KeyloomError, messageOf, show } from '../../../actors/checks/errors.js';
import { changeOfSettings, openWindowsError } from '../../checkpoint/log/window-settings.js';
import type { Bytes } from '../../codec/bytes.js';
import type { StoredCodec } from '../../codec/stored/stored-codec.js';
import type { RestorePlan } from '../../protocol/messages.js';

/** The part in the window's present version. Throws if the window cannot take it. */
export function restorePart(
  { key, value }: { key: Bytes; value: Bytes },
  { name, windowing, states }: ActorSpec,
  { checkpoint, folder }: RestorePlan,
  codec: StoredCodec,
): Uint8Array {
  // It becomes a dead letter, as mail for any command that is gone.
  if (!windowing?.accumulators) return value;
  const { accumulators } = windowing;
  const { settings, keyed } = checkpoint.catalog.find((actor) => actor.name === name)!;
  const change =
    changeOfSettings(settings!, windowing) ?? (accumulators.canMerge ? undefined : 'it has lost its merge');
  if (change) throw openWindowsError(folder, name, windowing, change);
  const { version, migrate } = states.find((state) => state.name === accumulators.state)!;
  const storedVersion = keyed.find((state) => state.name === accumulators.state)!.version;
  if (storedVersion === version) return value;
  try {
    return codec.encode(migrate!(codec.decode(value), storedVersion), 'The result');
  } catch (error) {
    throw new KeyloomError(
      'MIGRATION_FAILED',
      `migrate of window ${show(name)} failed for key ${show(key.toString())}, stored in version ${storedVersion}: ` +
        `${messageOf(error)}. The checkpoint is unchanged: fix migrate, and start again.`,
      { cause: error },
    );
  }
}
