// Copies a followed file to a sink.
import { defineApp, fileSink, fileSource, from } from 'keyloom';

export default defineApp(import.meta.url, ({ input, out }) => ({
  flows: [from(fileSource('log', input, { follow: true })).into(fileSink('copy', out))],
}));
