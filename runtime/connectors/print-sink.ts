/** The sink that shows records on standard output. */
import { defineSink, type Sink } from '../../actors/sink.js';
import { jsonLines } from './files/sink/json-text.js';

/** Every copy of this package sees it. */
const PRINTS = Symbol.for('keyloom.prints');

/** One JSON line per record on stdout, at least once. */
export function printSink<T>(name = 'print'): Sink<T> {
  const sink = defineSink<T>({
    name,
    open() {
      let flushed = Promise.resolve();
      return {
        write(records) {
          // One write a batch keeps the lines of different threads whole.
          const text = jsonLines(records);
          flushed = new Promise((resolve, reject) => {
            process.stdout.write(text, (error) => (error ? reject(error) : resolve()));
          });
          return flushed;
        },
        close: () => flushed,
      };
    },
  });
  return Object.assign(sink, { [PRINTS]: true });
}

export function isPrintSink(sink: object): boolean {
  return PRINTS in sink;
}
