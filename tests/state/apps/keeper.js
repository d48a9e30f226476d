// An app that keeps what it should not: functions, pieces of long texts, and one object under many names.
import { broadcastState, defineActor, defineApp, listState, mapState, valueState } from 'keyloom';

export class Declined extends Error {
  code = 'DECLINED';
}

const DEEDS = {
  write: ({ box }) => box.update({ good: 1, bad() {} }),
  fill: ({ box }) => box.update({ good: 1 }),
  spoil: ({ box }) => void (box.value().bad = () => {}),
  fields: ({ box }) => Object.keys(box.value()),
  keepError: ({ box }) => box.update({ error: new Declined('kept') }),
  throwError: ({ box }) => raise(box.value().error),
  rules: ({ rules }) => [rules.keys(), rules.get('a') === rules.get('b')],
  keepPieces({ box, list, map }, page) {
    const piece = page.slice(0, 40);
    box.update({ piece });
    list.add(piece);
    map.put(piece, piece);
  },
};

function raise(error) {
  throw error;
}

export const keeper = defineActor({
  name: 'keeper',
  state: { box: valueState(), list: listState(), map: mapState(), rules: broadcastState() },
  receive: ([deed, argument], { state }) => DEEDS[deed](state, argument),
  onBroadcast(isSpoiled, { state }) {
    const rule = isSpoiled ? { test: /x/ } : {};
    for (const name of isSpoiled ? ['c'] : ['a', 'b']) state.rules.put(name, rule);
  },
});

export default defineApp(import.meta.url, { actors: [keeper], classes: { Declined } });
