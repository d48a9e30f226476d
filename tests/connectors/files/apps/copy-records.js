// Copies the good records of the files in `args.input` to the folder `args.out`.
import { defineApp, fileSink, fileSource, from } from 'keyloom';

export default defineApp(import.meta.url, ({ input, out }) => ({
  flows: [from(fileSource('input', input, { onBadRecord: 'dead-letter' })).into(fileSink('out', out))],
}));
