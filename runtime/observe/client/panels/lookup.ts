/** The box that looks up one key's state and timers. */
import { type Child, html, render } from '../dom.js';
import { counted, dateTime, duration } from '../format.js';
import type { KeyTimers, LookupResult, Overview } from '../model.js';
import { request } from '../request.js';
import { heading, name, note } from '../widgets.js';

export class LookupPanel {
  readonly element: HTMLElement;
  private readonly actor = html('select', { 'aria-label': 'Actor' }) as HTMLSelectElement;
  private readonly key = html('input', {
    'aria-label': 'Key',
    placeholder: 'Key',
    autocomplete: 'off',
    spellcheck: 'false',
  }) as HTMLInputElement;
  private readonly result = html('div.scroll', { 'aria-live': 'polite', tabindex: 0 });
  private question: AbortController | undefined;

  constructor() {
    const form = html('form', {}, this.actor, this.key, html('button', {}, 'Look up'));
    form.addEventListener('submit', (event) => {
      event.preventDefault();
      void this.lookUp(this.actor.value, this.key.value);
    });
    render(this.result, note('Enter a key, or pick one of the hottest.'));
    this.element = html('section.card', { id: 'lookup' }, heading('State of a key'), form, this.result);
  }

  show({ actors }: Overview): void {
    const withStateFirst = actors.toSorted((a, b) => Number(b.hasState) - Number(a.hasState));
    render(
      this.actor,
      withStateFirst.map((actor) => html('option', { value: actor.name }, actor.name)),
    );
  }

  /** The key is passed on as it is, since the input drops line breaks. */
  open(actor: string, key: string): void {
    this.actor.value = actor;
    this.key.value = key;
    this.element.scrollIntoView({ block: 'nearest' });
    void this.lookUp(actor, key);
  }

  private async lookUp(actor: string, key: string): Promise<void> {
    this.question?.abort();
    const { signal } = (this.question = new AbortController());
    this.result.setAttribute('aria-busy', 'true');
    const result = await request(`api/state?${new URLSearchParams({ actor, key })}`, signal)
      .then((response) => response.json() as Promise<LookupResult>)
      .catch(() => ({ error: 'The system did not answer.' }));
    if (signal.aborted) return;
    this.result.removeAttribute('aria-busy');
    render(this.result, contentOf(result));
  }
}

function contentOf(result: LookupResult): Child {
  if ('error' in result) return html('p.note', { 'data-tone': 'bad' }, result.error);
  const states = result.states.map((state) => [html('dt', {}, name(state.name)), html('dd', {}, state.value)]);
  return [
    states.length > 0 ? html('dl', {}, states) : note('This actor keeps no state by key.'),
    timerList(result.timers),
  ];
}

function timerList({ total, earliest }: KeyTimers): Child {
  if (total === 0) return undefined;
  const items = earliest.map(({ timestamp, domain, tag, everyMs }) =>
    html(
      'li',
      {},
      html('span', {}, dateTime(timestamp)),
      html('span.muted', {}, everyMs === undefined ? `${domain} time` : `every ${duration(everyMs)}`),
      tag !== undefined && html('code', {}, name(tag)),
    ),
  );
  const extent = total > earliest.length ? `The first ${earliest.length} of ` : '';
  return html('div.timers', {}, html('h3', {}, `${extent}${counted(total, 'timer')} (UTC)`), html('ol', {}, items));
}
