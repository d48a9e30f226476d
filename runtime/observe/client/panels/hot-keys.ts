/** The keys that get the most messages. A click on one looks up its state. */
import { type Child, html } from '../dom.js';
import { rate } from '../format.js';
import type { Overview } from '../model.js';
import { heading, meter, name, note } from '../widgets.js';

export function hotKeysPanel({ hotKeys, throughput }: Overview): Child {
  const top = heading('Hottest keys', 'sampled over 5 s');
  if (hotKeys.length === 0)
    return [top, note(throughput.rate > 0 ? 'No key stands out from the rest.' : 'No messages have come lately.')];
  const items = hotKeys.map(({ actor, key, thread, rate: perSecond }) =>
    html(
      'li',
      {},
      html(
        'button',
        { type: 'button', 'data-actor': actor, 'data-key': key },
        html('code', {}, name(key || '(empty)')),
        html('small', {}, name(actor), html('span', {}, `· thread ${thread}`)),
        meter(perSecond / hotKeys[0].rate),
        html('span.number', {}, `${rate(perSecond)}/s`),
      ),
    ),
  );
  return [top, html('ol.scroll', {}, items)];
}
