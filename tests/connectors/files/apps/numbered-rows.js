// Writes each row of a folder with its number among the rows of its key. Run as a process, to be killed.
import {
  defineActor,
  defineApp,
  deadLetters,
  fileSink,
  fileSource,
  from,
  isHost,
  output,
  start,
  valueState,
} from 'keyloom';

const total = defineActor({
  name: 'total',
  state: { count: valueState({ default: 0 }) },
  outputs: { rows: output() },
  receive(row, { state, out }) {
    state.count.update(state.count.value() + 1);
    out.rows.emit({ ...row, count: state.count.value() });
  },
});

const app = defineApp(import.meta.url, ({ folder }) => {
  const columns = { id: 'number', key: 'string', price: 'number' };
  return {
    flows: [
      from(fileSource('rows', `${folder}/in`, { columns, onBadRecord: 'dead-letter' }))
        .keyBy((row) => row.key)
        .to(total),
      from(total.outputs.rows).into(fileSink('rows-out', `${folder}/out`, { format: 'csv' })),
      from(deadLetters).into(fileSink('bad', `${folder}/bad`)),
    ],
  };
});
export default app;

if (isHost) {
  const [folder, threads] = process.argv.slice(2);
  const options = { dir: `${folder}/data`, threads: Number(threads), args: { folder }, checkpoints: { interval: 20 } };
  const system = await start(app, options);
  system.on('checkpoint', () => console.log('checkpoint'));
  await system.drained;
  await system.stop();
}
