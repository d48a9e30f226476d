/** The recent checkpoints, each a bar as high as it took long. */
import { type Child, html } from '../dom.js';
import { ago, bytes, count, duration } from '../format.js';
import type { Checkpoint, Incident, Overview } from '../model.js';
import { heading, note, roundUp, ruled } from '../widgets.js';

export function checkpointsPanel({ checkpoints, at }: Overview): Child {
  const { isDurable, completed, failed, storedBytes, last, lastFailure, history } = checkpoints;
  if (history.length === 0) {
    const reason = isDurable
      ? 'None yet. An idle system takes none.'
      : 'Nothing is stored, since the system has no dir.';
    return [heading('Checkpoints'), note(reason)];
  }
  const topMs = roundUp(Math.max(...history.map((entry) => ('error' in entry ? 0 : entry.durationMs))));
  const bars = html(
    'div.bars',
    {},
    history.map((entry) => bar(entry, topMs)),
  );
  const fact = (title: string, value: string): HTMLElement =>
    html('div', {}, html('dt', {}, title), html('dd', {}, value));
  return [
    heading(
      'Checkpoints',
      `${count(completed)} completed`,
      failed > 0 && html('b', { 'data-tone': 'bad' }, `${count(failed)} failed`),
    ),
    last &&
      html(
        'dl',
        {},
        fact(`Latest, no. ${last.id}`, ago(at - last.at)),
        fact('Took', duration(last.durationMs)),
        fact('Wrote', bytes(last.bytes)),
        fact('Stored', bytes(storedBytes)),
      ),
    ruled(topMs, duration, bars, [ago(at - history[0].at)]),
    lastFailure &&
      html('p.failure', { 'data-tone': 'bad' }, `Last failure, ${ago(at - lastFailure.at)}: ${lastFailure.error}`),
  ];
}

function bar(entry: Checkpoint | Incident, topMs: number): HTMLElement {
  if ('error' in entry) return html('span', { 'data-tone': 'bad', style: 'height: 100%', title: entry.error });
  const { id, durationMs } = entry;
  const title = `Checkpoint ${id}: ${bytes(entry.bytes)} in ${duration(durationMs)}`;
  return html('span', { style: `height: ${((100 * durationMs) / topMs).toFixed(1)}%`, title });
}
