/** The latest dead letters, newest first. */
import { type Child, html } from '../dom.js';
import { ago, count } from '../format.js';
import type { Overview } from '../model.js';
import { heading, name, note, table } from '../widgets.js';

export function deadLettersPanel({ deadLetters: { total, recent }, at }: Overview): Child {
  if (recent.length === 0)
    return [heading('Dead letters'), note(total === 0 ? 'There have been none.' : 'No thread has described one yet.')];
  const rows = recent
    .toReversed()
    .map((letter) => [
      html('span.muted', {}, ago(at - letter.at)),
      name(letter.from),
      letter.key === undefined ? html('span.muted', {}, '–') : html('code', {}, name(letter.key)),
      html('bdi.prose', { 'data-tone': 'bad' }, letter.error),
      html('code', {}, html('bdi.prose', {}, letter.message)),
    ]);
  const extent = total > recent.length ? `the last ${recent.length} of ${count(total)}` : `${total} in all`;
  return [heading('Dead letters', extent), table(['When', 'From', 'Key', 'Error', 'Message'], rows)];
}
