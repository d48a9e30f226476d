/** Whether a window of today can go on with what it had open under the settings that a catalog has recorded. */
import type { Windowing } from '../../../actors/actor.js';
import { KeyloomError, show } from '../../../actors/checks/errors.js';

/** What rules that out, in words. Undefined if nothing does. */
export function changeOfSettings(stored: Windowing['settings'], now: Windowing): string | undefined {
  const changes = Object.keys({ ...stored, ...now.settings })
    .filter((name) => stored[name] !== now.settings[name] && !now.accepts(name, stored[name]))
    .map((name) => `its ${name} has changed from ${settingText(stored[name])} to ${settingText(now.settings[name])}`);
  return changes.length === 0 ? undefined : (changeOfKind(stored, now.settings) ?? changes.join(', and '));
}

export function openWindowsError(folder: string, actor: string, { isJoin }: Windowing, reason: string): KeyloomError {
  const [held, noun] = isJoin ? ['waiting records', 'join'] : ['open windows', 'window'];
  return new KeyloomError(
    'STATE_INCOMPATIBLE',
    `The checkpoint in ${folder} holds ${held} of ${show(actor)}, and ${reason}. ` +
      `First let them ${isJoin ? 'leave' : 'close'} under the old settings, as stop({ drain: true }) does for event time. ` +
      `Or give the ${noun} a new name, and start with allowDroppedState: true to discard them.`,
  );
}

export function settingText(setting: string | number | undefined): string {
  if (setting === undefined) return 'none';
  return typeof setting === 'number' ? `${setting} ms` : show(setting);
}

/** Each kind of window has settings of its own, so comparing them would mislead. */
function changeOfKind(...settings: [Windowing['settings'], Windowing['settings']]): string | undefined {
  if (settings.some((own) => 'kind' in own)) return undefined;
  const kinds = { gap: 'session', unit: 'calendar', slide: 'sliding' };
  const [old, now] = settings.map((own) => Object.entries(kinds).find(([name]) => name in own)?.[1] ?? 'tumbling');
  return old === now ? undefined : `it has changed from a ${old} window to a ${now} one`;
}
