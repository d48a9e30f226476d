// Thirty actors in a tree of flows, with sends that lead back up it.
import { defineActor, defineApp, defineSink, from, input, output } from 'keyloom';

const actors = Array.from({ length: 30 }, (_, index) =>
  defineActor({
    name: `stage-${index}`,
    outputs: { next: output() },
    receive(isNew, { out, send }) {
      if (isNew) out.next.emit(true);
      if (isNew && index % 9 === 8) send(actors[index >> 2], 'k', false);
    },
  }),
);
export const events = input('events');
const sink = defineSink({ name: 'results', open: () => ({ write() {} }) });
const originOf = (index) => (index < 3 ? events : actors[(index - 3) >> 1].outputs.next);

export default defineApp(import.meta.url, {
  flows: [
    ...actors.map((actor, index) => from(originOf(index)).keyBy(String).to(actor)),
    ...actors.slice(26).map((actor) => from(actor.outputs.next).into(sink)),
  ],
});
